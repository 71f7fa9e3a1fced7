// Each area's model estimate against its direct one.
(() => {
  const point = area => ({ x: areas.direct[area], y: areas.mean[area], area });
  const points = everyArea.filter(area => areas.direct[area] !== null).map(point);
  if (!points.length) return byId("plot").parentElement.remove();
  const values = points.flatMap(({ x, y }) => [x, y]).sort((a, b) => a - b), ends = [values[0], values.at(-1)];
  const axis = text => ({ title: { display: true, text }, ticks: { callback: number, maxTicksLimit: 6 } });
  const crowded = points.length > 1000;
  const chart = new Chart(byId("plot"), {
    type: "scatter",
    data: {
      datasets: [
        { data: [], radius: 6, backgroundColor: CHOSEN, borderColor: "#fff" },
        { data: points, radius: crowded ? 1.5 : 3, borderWidth: 0, backgroundColor: MODEL + (crowded ? "55" : "bb") },
        { data: ends.map(x => ({ x, y: x })), showLine: true, radius: 0, hitRadius: 0, borderWidth: 1, borderColor: "#888" },
      ],
    },
    options: {
      animation: false, maintainAspectRatio: false, locale: "en",
      scales: { x: axis("Direct"), y: axis("Model") },
      plugins: {
        legend: { display: false },
        tooltip: {
          displayColors: false, filter: ({ datasetIndex }, at) => datasetIndex < 2 && at === 0,
          callbacks: { label: ({ raw }) => label(raw.area) },
        },
      },
      onClick(_, hits) {
        const hit = hits.find(({ datasetIndex }) => datasetIndex === 1);
        if (hit) choose(points[hit.index].area, "plot");
      },
    },
  });
  followers.push(area => {
    chart.data.datasets[0].data = area === null || areas.direct[area] === null ? [] : [point(area)];
    chart.update();
  });
})();
