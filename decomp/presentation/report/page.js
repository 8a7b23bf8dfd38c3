// The figures are listed in the order of their places on the page.
const figures = JSON.parse(document.getElementById("figures").textContent);
const places = [...document.querySelectorAll("figure > .plot")];
// By name: the plots that zoom together, the times that they span, and those that they show.
const clocks = new Map();

// From the lowest to the highest value on show, if the plot has lines to go by.
function heights(place, [start, end]) {
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y } of place._fullData) {
    for (let i = 0; i < x.length; i++) {
      const near = (x[i + 1] >= start || x[i] >= start) && (x[i - 1] <= end || x[i] <= end);
      if (near && Number.isFinite(y[i])) [low, high] = [Math.min(low, y[i]), Math.max(high, y[i])];
    }
  }
  const room = (high - low) / 12;
  return room > 0 ? { "yaxis.range": [low - room, high + room] } : { "yaxis.autorange": true };
}

function zoom(clock, start, end) {
  const [first, last] = clock.whole;
  const width = Math.max(end - start, (last - first) * 1e-7);
  const whole = !(width < last - first);
  const from = Math.max(first, Math.min(start, last - width));
  clock.shown = whole ? clock.whole : [from, from + width];
  for (const { place, rescales } of clock.plots) {
    const vertical = !rescales ? {} : whole ? { "yaxis.autorange": true } : heights(place, clock.shown);
    // Unlike relayout, update does not come back here as an event.
    Plotly.update(place, {}, { "xaxis.range": [...clock.shown], ...vertical });
  }
}

function draw(place, { data, layout }) {
  const name = layout.meta?.clock;
  // A finger on a plot scrolls the page; the buttons zoom.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : layout.dragmode;
  const options = { responsive: true, displayModeBar: false, showTips: false, doubleClick: false };
  if (name) {
    const whole = [...layout.xaxis.range];
    if (!clocks.has(name)) clocks.set(name, { plots: [], whole, shown: whole });
    clocks.get(name).plots.push({ place, rescales: !layout.yaxis.range });
  }
  Plotly.newPlot(place, data, { ...layout, height: undefined, dragmode }, options);
  if (name) {
    const clock = clocks.get(name);
    place.on("plotly_doubleclick", () => zoom(clock, ...clock.whole));
    place.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoom(clock, ...place.layout.xaxis.range);
    });
  }
}

function press({ start, end, scale = 1, shift = 0 }) {
  for (const clock of clocks.values()) {
    const [from, to] = clock.shown;
    const middle = (from + to) / 2 + shift * (to - from);
    const reach = (scale * (to - from)) / 2;
    zoom(clock, Number(start ?? middle - reach), Number(end ?? middle + reach));
  }
}

function layOut(printing) {
  document.body.classList.toggle("printing", printing);
  for (const place of places) Plotly.relayout(place, { width: printing ? place.clientWidth : null, autosize: true });
}

places.forEach((place, index) => draw(place, figures[index]));
for (const button of document.querySelectorAll("nav button")) button.onclick = () => press(button.dataset);
addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));
