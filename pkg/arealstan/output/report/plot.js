// Each area's model estimate against its direct one.
(() => {
  const MOST_POINTS = 5000, point = area => ({ x: areas.direct[area], y: areas.mean[area], area });
  const axis = text => ({ title: { display: true, text }, grace: "3%", ticks: { callback: shortNumber, maxTicksLimit: 6, maxRotation: 0 } });
  const crowded = everyArea.length > 1000;
  const chart = new Chart(byId("plot"), {
    type: "scatter",
    data: {
      datasets: [
        { data: [], radius: 6, backgroundColor: CHOSEN, borderColor: "#fff" },
        { data: [], radius: crowded ? 1.5 : 3, borderWidth: 0, backgroundColor: MODEL + (crowded ? "55" : "bb") },
        { data: [], showLine: true, radius: 0, hitRadius: 0, borderWidth: 1, borderColor: "#888" },
      ],
    },
    options: {
      animation: false, maintainAspectRatio: false, locale: "en",
      scales: { x: axis("Direct"), y: axis("Model") },
      plugins: {
        legend: { display: false },
        tooltip: {
          displayColors: false, filter: ({ datasetIndex }, at) => datasetIndex < 2 && at === 0,
          callbacks: { label: ({ raw }) => place(raw.area) },
        },
      },
      onClick(_, hits) {
        const hit = hits.find(({ datasetIndex }) => datasetIndex === 1);
        if (hit) choose(chart.data.datasets[1].data[hit.index].area, "plot");
      },
    },
  });

  function paint() {
    const known = everyArea.filter(area => areas.direct[area] !== null), every = Math.ceil(known.length / MOST_POINTS);
    const points = known.filter((_, at) => at % every === 0).map(point);
    byId("scatter").hidden = !points.length;
    byId("plotted").textContent = `${view.legend}${when()}${every > 1 ? `, for one area in ${every}` : ""}.`;
    const values = points.flatMap(({ x, y }) => [x, y]).sort((a, b) => a - b);
    chart.data.datasets[1].data = points;
    chart.data.datasets[2].data = [values[0], values.at(-1)].map(x => ({ x, y: x }));
    chart.update();
  }

  paint();
  painters.push(paint);
  followers.push(area => {
    chart.data.datasets[0].data = area === null || areas.direct[area] === null ? [] : [point(area)];
    chart.update();
  });
})();
