// Draws each [data-figure] with Plotly as it nears the screen. This file is also written into offline reports,
// so it imports nothing.

const CONFIGURATION = { displaylogo: false, responsive: true, displayModeBar: false };
const [PRINT_WIDTH, SMALL_PRINT_WIDTH, MOST_AT_ONCE] = [680, 165, 60];
const plots = new Map();

function draw(figure) {
  const plot = plots.get(figure);
  plot.drawn ??= Plotly.newPlot(plot.area, plot.data, plot.layout, CONFIGURATION).then(() => {
    plot.area.on("plotly_click", ({ points: [point] }) => {
      const isLink = typeof point.customdata === "string" && point.customdata.startsWith("/");
      if (isLink && !("standalone" in document.body.dataset)) location.href = point.customdata;
      figure.dispatchEvent(new CustomEvent("pointchosen", { bubbles: true, detail: point }));
    });
  });
  return plot.drawn;
}

function saveButton(figure, format) {
  const { area, title, layout } = plots.get(figure);
  const button = document.createElement("button");
  button.type = "button";
  button.className = "link";
  button.textContent = format.toUpperCase();
  button.setAttribute("aria-label", `Save “${title}” as ${format.toUpperCase()}`);
  button.addEventListener("click", async () => {
    await draw(figure);
    const filename = title.replaceAll(/[^\p{L}\p{N}()]+/gu, "-");
    Plotly.downloadImage(area, {
      format,
      filename,
      width: 800,
      height: layout.height,
      scale: format === "png" ? 3 : 1,
    });
  });
  return button;
}

const nearing = new IntersectionObserver(
  (entries) => {
    for (const entry of entries) if (entry.isIntersecting) draw(entry.target);
  },
  { rootMargin: "600px" },
);

for (const figure of document.querySelectorAll("[data-figure]")) {
  const plot = { ...JSON.parse(figure.dataset.figure), area: document.createElement("div") };
  plots.set(figure, plot);
  plot.area.style.height = `${plot.layout.height}px`;
  plot.area.setAttribute("role", "img");
  plot.area.setAttribute("aria-label", plot.title);
  figure.append(plot.area);
  figure.addEventListener("figurechanged", async ({ detail }) => {
    await draw(figure);
    Plotly.react(plot.area, JSON.parse(detail).data, plot.area.layout, CONFIGURATION);
  });
  const caption = figure.querySelector("figcaption");
  if (!("bare" in figure.dataset)) caption.append(saveButton(figure, "svg"), saveButton(figure, "png"));
  const canWait = plots.size > MOST_AT_ONCE || figure.closest("[data-many-plots]");
  if ("standalone" in document.body.dataset && !canWait) draw(figure);
  else nearing.observe(figure);
}

addEventListener("beforeprint", () => {
  for (const [figure, plot] of plots) {
    draw(figure);
    Plotly.relayout(plot.area, { width: "bare" in figure.dataset ? SMALL_PRINT_WIDTH : PRINT_WIDTH });
  }
});
addEventListener("afterprint", () => {
  for (const plot of plots.values()) Plotly.relayout(plot.area, { width: null });
});
