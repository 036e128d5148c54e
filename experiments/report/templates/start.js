// Draw each figure from the data that it holds.

const CHARTS = { curves: CurveChart, front: FrontChart, network: NetworkMap };

for (const figure of document.querySelectorAll("figure[data-kind]")) {
  new CHARTS[figure.dataset.kind](figure, JSON.parse(figure.querySelector("script").textContent));
}
