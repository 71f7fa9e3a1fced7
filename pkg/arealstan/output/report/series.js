// The chosen area's own series.
if (periods) (() => {
  const { names, times } = periods, edge = { showLine: true, radius: 0, hitRadius: 0, borderWidth: 0 };
  const lines = {
    direct: { label: "Own data", radius: 3, backgroundColor: "#595959" },
    mean: {
      label: "Estimate", showLine: true, hitRadius: 6, borderWidth: 2, borderColor: MODEL, backgroundColor: MODEL,
      // A hollow point has no data behind it.
      radius: ({ raw }) => raw?.mark ? 3.5 : 0, pointBackgroundColor: "#fff", pointBorderWidth: 1,
    },
    lower: edge,
    upper: { ...edge, label: "Likely range", fill: "-1", backgroundColor: MODEL + "33" },
  };
  const chart = new Chart(byId("series"), {
    type: "scatter",
    data: { datasets: Object.values(lines).map(style => ({ ...style, data: [] })) },
    options: {
      animation: false, maintainAspectRatio: false, locale: "en",
      scales: {
        x: {
          min: times[0], max: times.at(-1), ticks: { callback: time => names[times.indexOf(time)].replace(", forecast", ""), maxRotation: 0, autoSkipPadding: 12 },
          afterBuildTicks: axis => axis.ticks = times.map(value => ({ value })),
        },
        y: { ticks: { callback: shortNumber, maxTicksLimit: 5 } },
      },
      plugins: {
        legend: { labels: { filter: ({ text }) => text, boxWidth: 12 }, onClick: null },
        tooltip: { callbacks: { label: ({ dataset, dataIndex, raw }) => `${dataset.label}, ${names[dataIndex]}: ${number(raw.y)}${raw.mark && ` (${raw.mark})`}` } },
      },
    },
  });
  followers.push(area => {
    byId("series").parentElement.hidden = area === null;
    if (area === null) return;
    Object.keys(lines).forEach((column, at) => {
      const mark = when => view.words.mark[view.cells.mark[cell(area, when)]];
      chart.data.datasets[at].data = times.map((x, when) => ({ x, y: view.cells[column][cell(area, when)], mark: mark(when) }));
    });
    const isMarked = chart.data.datasets[1].data.some(({ mark }) => mark);
    chart.options.plugins.subtitle = { display: isMarked, text: "Hollow points lack full data", position: "bottom" };
    chart.resize();
    chart.update();
  });
})();
