// The chosen area's own series.
if (periods) (() => {
  const { names, times } = periods, edge = { showLine: true, radius: 0, hitRadius: 0, borderWidth: 0 };
  const lines = {
    direct: { label: "Direct", radius: 3, backgroundColor: "#595959" },
    mean: { label: "Model", showLine: true, radius: 0, hitRadius: 6, borderWidth: 2, borderColor: MODEL, backgroundColor: MODEL },
    lower: edge,
    upper: { ...edge, label: `${interval} interval`, fill: "-1", backgroundColor: MODEL + "33" },
  };
  const chart = new Chart(byId("series"), {
    type: "scatter",
    data: { datasets: Object.values(lines).map(style => ({ ...style, data: [] })) },
    options: {
      animation: false, maintainAspectRatio: false, locale: "en",
      scales: {
        x: {
          min: times[0], max: times.at(-1), ticks: { callback: time => names[times.indexOf(time)] },
          afterBuildTicks: axis => axis.ticks = times.map(value => ({ value })),
        },
        y: { ticks: { callback: number, maxTicksLimit: 6 } },
      },
      plugins: {
        legend: { labels: { filter: ({ text }) => text, boxWidth: 12 }, onClick: null },
        tooltip: { callbacks: { label: ({ dataset, dataIndex, raw }) => `${dataset.label}, ${names[dataIndex]}: ${number(raw.y)}` } },
      },
    },
  });
  followers.push(area => {
    byId("series").parentElement.hidden = area === null;
    if (area === null) return;
    Object.keys(lines).forEach((column, at) => {
      chart.data.datasets[at].data = times.map((x, when) => ({ x, y: areas.cells[column][cell(area, when)] }));
    });
    chart.resize();
    chart.update();
  });
})();
