// Painting the fields, switching between cases, and the value under the pointer.

const PIXELS = 900;
const readout = document.getElementById("readout");
const pictures = new Map();

function picture(plan) {
  if (!pictures.has(plan)) {
    const loadings = JSON.parse(plan.closest("article")?.dataset.loadings ?? "[]");
    pictures.set(plan, { ...JSON.parse(plan.dataset.field), ...field(plan.dataset.key, loadings) });
  }
  return pictures.get(plan);
}

// The sheet's section, in a drawing that has `zoom` pixels for each unit of the SVG.
function outline(sheet, { scale, offset }, zoom) {
  const path = new Path2D();
  for (const ring of sheet.rings) {
    ring.forEach(([x, y], i) => {
      const at = [zoom * (offset[0] + scale[0] * x), zoom * (offset[1] + scale[1] * y)];
      i ? path.lineTo(...at) : path.moveTo(...at);
    });
  }
  return path;
}

function paint(plan, width = PIXELS) {
  const canvas = plan.querySelector("canvas");
  if (Number(canvas.dataset.painted) >= width) return;
  const shown = picture(plan);
  const { scale, offset, levels, values, zero } = shown;
  const box = plan.querySelector("svg").viewBox.baseVal;
  const zoom = width / box.width;
  [canvas.width, canvas.height, canvas.dataset.painted] = [width, Math.round(zoom * box.height), width];
  const rgba = (hex) => [...[1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16)), 255];
  const palette = new Uint32Array(Uint8Array.from(shown.colours.flatMap(rgba)).buffer);
  const context = canvas.getContext("2d");
  for (const sheet of fields.sheets) {
    const first = [0, 1].map((k) => zoom * (offset[k] + scale[k] * sheet.start[k]));
    const [across, up] = [0, 1].map((k) => zoom * scale[k] * sheet.step[k]);
    const [left, top] = [Math.floor(first[0]), Math.floor(first[1] + up * (sheet.rows - 1))];
    const image = new ImageData(Math.ceil(across * sheet.columns) + 1, Math.ceil(-up * sheet.rows) + 1);
    const pixels = new Uint32Array(image.data.buffer);
    for (let row = 0, band = 0, i = 0; row < image.height; row++) {
      const y = (top + row + 0.5 - first[1]) / up;
      for (let column = 0; column < image.width; column++, i++) {
        const value = interpolated(sheet, values, (left + column + 0.5 - first[0]) / across, y);
        if (Number.isNaN(value)) continue;
        while (band < levels.length && value >= levels[band]) band++;
        while (band > 0 && value < levels[band - 1]) band--;
        pixels[i] = palette[Math.abs(value) <= zero ? palette.length - 1 : band];
      }
    }
    const part = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
    part.getContext("2d").putImageData(image, 0, 0);
    context.save();
    context.clip(outline(sheet, shown, zoom));
    context.drawImage(part, left, top);
    context.restore();
  }
}

function paintAll(wanted) {
  for (const plan of document.querySelectorAll("[data-field]")) if (wanted(plan)) paint(plan);
}

function number(value, digits) {
  const rounded = Number(value.toPrecision(digits)) + 0;
  const size = Math.abs(rounded);
  if (size && (size < 1e-4 || size >= 1e9)) return rounded.toExponential();
  return rounded.toLocaleString("en", { maximumSignificantDigits: digits });
}

function pointed(svg, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
}

function readField(plan, event) {
  const shown = picture(plan);
  const at = pointed(plan.querySelector("svg"), event);
  const context = plan.querySelector("canvas").getContext("2d");
  const sheet = fields.sheets.find((each) => context.isPointInPath(outline(each, shown, 1), at.x, at.y));
  if (!sheet) return null;
  const place = [at.x, at.y].map((each, k) => (each - shown.offset[k]) / shown.scale[k]);
  const [x, y] = place.map((each, k) => (each - sheet.start[k]) / sheet.step[k]);
  const value = interpolated(sheet, shown.values, x, y);
  if (Number.isNaN(value)) return null;
  const decimals = Math.min(20, Math.max(0, Math.ceil(Math.log10(4 * Math.max(shown.scale[0], -shown.scale[1])))));
  const governing = shown.governing?.[sheet.nodes[Math.round(y) * sheet.columns + Math.round(x)]];
  return [
    `≈ ${number(Math.abs(value) <= shown.zero ? 0 : value, 3)} ${shown.unit}`,
    `at (${place.map((each, k) => (each + fields.origin[k]).toFixed(decimals)).join(", ")})`,
    ...(governing && Math.abs(value) > shown.zero ? [`under ${governing}`] : []),
  ];
}

function readDiagram(svg, event) {
  const { scale, offset, unit, divisor, names } = JSON.parse(svg.dataset.diagram);
  const { x } = pointed(svg, event);
  const lines = [...svg.querySelectorAll(".curve")].flatMap((curve, k) => {
    const path = curve.getAttribute("d").slice(1).split(" ").map(Number);
    const i = path.findIndex((each, j) => j % 2 === 0 && each <= x && x < path[j + 2]);
    if (i < 0) return [];
    const y = path[i + 1] + ((path[i + 3] - path[i + 1]) * (x - path[i])) / (path[i + 2] - path[i]);
    return [`≈ ${number((divisor * (y - offset[1])) / scale[1], 3)} ${unit} ${names[k] ?? ""}`];
  });
  return lines.length ? [...lines, `at ${number((x - offset[0]) / scale[0], 3)} along the cut`] : null;
}

function read(event) {
  const [plan, diagram] = ["[data-field]", "[data-diagram]"].map((each) => event.target.closest?.(each));
  const lines = plan ? readField(plan, event) : diagram && readDiagram(diagram, event);
  readout.hidden = !lines;
  if (!lines) return;
  readout.textContent = lines.join("\n");
  readout.style.left = `${Math.min(event.clientX + 14, innerWidth - readout.offsetWidth - 20)}px`;
  readout.style.top = `${Math.min(event.clientY + 14, innerHeight - readout.offsetHeight)}px`;
}

const tabs = [...document.querySelectorAll("[role=tab]")];

function select(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    document.getElementById(tab.getAttribute("aria-controls")).classList.toggle("behind", tab !== chosen);
  }
  paintAll((plan) => !plan.closest(".behind"));
}

for (const tab of tabs) tab.addEventListener("click", () => select(tab));
for (const plan of document.querySelectorAll(".panels:not(.wide) .plan")) {
  plan.addEventListener("click", () => {
    plan.parentElement.classList.toggle("enlarged");
    if (plan.dataset.field) paint(plan, 2 * PIXELS);
  });
}
document.addEventListener("pointermove", read);
document.addEventListener("scroll", () => (readout.hidden = true));
window.addEventListener("beforeprint", () => paintAll((plan) => !plan.closest(".screen")));
document.body.classList.add("scripted");
select(tabs[0]);
