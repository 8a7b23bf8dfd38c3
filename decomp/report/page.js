// The figures are listed in the order of their places on the page.
const figures = JSON.parse(document.getElementById("figures").textContent);
document.querySelectorAll("figure > .plot").forEach((place, index) => {
  const { data, layout } = figures[index];
  place.style.height = `${layout.height}px`;
  Plotly.newPlot(place, data, { ...layout, height: undefined }, { responsive: true, displayModeBar: false });
});
