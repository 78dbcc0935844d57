"use strict";
const get = (id) => document.getElementById(id);
const data = JSON.parse(get("viewer").textContent);
const canvas = get("sky"), pen = canvas.getContext("2d"), side = canvas.width;
const reach = Math.max(...data.methods.map((name) => data.layers[name].size));
const zoom = side / reach;
let pointer = null, timer = null;

function values(packed) {  // from little-endian 16-bit floats
  if (!packed.values) {
    const bytes = atob(packed.bits);
    packed.values = Float64Array.from({length: bytes.length / 2}, (_, k) => {
      const bits = bytes.charCodeAt(2 * k) + 256 * bytes.charCodeAt(2 * k + 1);
      const power = (bits >> 10) & 31, fraction = (bits & 1023) / 1024;
      const size = power === 31 ? NaN : (fraction + (power > 0)) * 2 ** (Math.max(power, 1) - 15);
      return (bits >> 15 ? -size : size) * packed.unit;
    });
  }
  return packed.values;
}

function current() {
  const layer = data.layers[get("method").value];
  return {size: layer.size, ...layer[get("backwards").checked ? "backwards" : "forward"]};
}

function scale() {  // that of the first image, so that blinking compares like with like
  const packed = data.layers[data.methods[0]].forward[get("show").value];
  packed.sorted ??= values(packed).filter(Number.isFinite).map(Math.abs).sort();
  const quantile = (share) => packed.sorted[Math.floor(share * (packed.sorted.length - 1))] || 1;
  const noise = 1.48 * quantile(0.5);
  const top = Math.max(8 * noise, quantile(0.999)) / 10 ** get("depth").value;
  const width = get("stretch").value === "asinh" ? Math.min(4 * noise, top / 3) : 1e3 * top;
  const low = Math.asinh(-top / 4 / width), high = Math.asinh(top / width);
  return {
    share: (value) => (Math.asinh(value / width) - low) / (high - low),
    value: (share) => width * Math.sinh(low + share * (high - low)),
  };
}

function label(text, x, y, align = "left") {
  Object.assign(pen, {font: "26px system-ui", textAlign: align, lineWidth: 5, lineJoin: "round"});
  Object.assign(pen, {strokeStyle: "white", fillStyle: "black"});
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function stroke(trace) {
  for (const [colour, width] of [["black", 5], ["white", 2.5]]) {
    Object.assign(pen, {strokeStyle: colour, lineWidth: width});
    pen.beginPath();
    trace();
    pen.stroke();
  }
}

function drawImage(stretch) {
  const layer = current(), n = layer.size, pixels = new ImageData(n, n);
  values(layer[get("show").value] ?? layer.snr).forEach((value, k) => {
    const level = Math.round(255 * Math.min(1, Math.max(0, stretch.share(value))));
    const place = (n - 1 - Math.floor(k / n)) * n + (k % n);  // row 0 is at the bottom
    pixels.data.set([...(data.palette[level] ?? [217, 217, 217]), 255], 4 * place);
  });
  const small = Object.assign(document.createElement("canvas"), {width: n, height: n});
  small.getContext("2d").putImageData(pixels, 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(small, (side - n * zoom) / 2, (side - n * zoom) / 2, n * zoom, n * zoom);
}

function drawGuides(stretch) {
  const wide = reach * data.mas / 5000, decade = 10 ** Math.floor(Math.log10(wide));
  const arcsec = decade * [5, 2, 1].find((step) => step * decade <= wide);
  const bar = arcsec * 1000 / data.mas * zoom, edge = side - 25;
  stroke(() => [[25, edge], [25 + bar, edge]].forEach((point) => pen.lineTo(...point)));
  stroke(() => [[edge - 60, edge], [edge, edge], [edge, edge - 60]].forEach((p) => pen.lineTo(...p)));
  label(`${+arcsec.toPrecision(1)}″`, 25 + bar / 2, edge - 12, "center");
  label("E", edge - 75, edge + 9, "center");
  label("N", edge, edge - 70, "center");
  const reversed = get("show").value === "sigma" ? ", backwards, as SNR" : ", backwards";
  label(get("method").value + (get("backwards").checked ? reversed : ""), 15, 35);
  data.palette.forEach((colour, k) => {
    pen.fillStyle = `rgb(${colour})`;
    pen.fillRect(k * side / 256, side + 12, side / 256 + 1, 28);
  });
  for (const [share, align] of [[0, "left"], [stretch.share(0), "center"], [1, "right"]]) {
    const value = stretch.value(share), plain = get("show").value !== "image";
    const text = align === "center" ? "0" : plain ? value.toFixed(1) : value.toExponential(1);
    label(text, share * side, side + 70, align);
  }
}

function drawCandidates() {
  data.candidates.forEach((each, k) => {
    const radius = each.separation_mas / data.mas * zoom, angle = each.pa_deg * Math.PI / 180;
    const x = side / 2 - radius * Math.sin(angle), y = side / 2 - radius * Math.cos(angle);
    const size = 1.3 * data.fwhm * zoom;
    pen.setLineDash(each.sigma >= 5 ? [] : [8, 10]);
    stroke(() => pen.arc(x, y, size, 0, 2 * Math.PI));
    pen.setLineDash([]);
    label(k + 1, x + size * 0.8 + 4, y - size * 0.8);
  });
}

function read() {
  if (!pointer) return;
  const layer = current(), half = (layer.size - 1) / 2, box = canvas.getBoundingClientRect();
  const x = Math.round((pointer.x / box.width - 0.5) * reach);
  const y = Math.round((0.5 - pointer.y / box.width) * reach);
  const inside = Math.max(Math.abs(x), Math.abs(y)) <= half;
  const at = (packed) => (inside ? values(packed)[(y + half) * layer.size + x + half] : NaN);
  const angle = (Math.atan2(-x, y) * 180 / Math.PI + 360) % 360, snr = at(layer.snr);
  const parts = [`${(Math.hypot(x, y) * data.mas).toFixed(0)} mas`, `PA ${angle.toFixed(1)}°`];
  if (Number.isFinite(snr)) parts.push(`SNR ${snr.toFixed(1)}`);
  const sigma = layer.sigma ? at(layer.sigma) : NaN;
  if (Number.isFinite(sigma)) parts.push(`${sigma.toFixed(1)}σ`);
  const value = at(layer.image);
  parts.push(Number.isFinite(value) ? `${data.unit} ${value.toExponential(2)}` : "no data");
  get("readout").textContent = parts.join(" · ");
}

function draw() {
  const stretch = scale();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawImage(stretch);
  drawGuides(stretch);
  if (get("marks").checked && !get("backwards").checked) drawCandidates();
  read();
}

function blink() {
  const method = get("method");
  if (get("blink").value === "backwards") get("backwards").checked = !get("backwards").checked;
  else method.selectedIndex = (method.selectedIndex + 1) % method.length;
  draw();
}

for (const id of ["method", "backwards", "show", "stretch", "depth", "marks"]) {
  get(id).addEventListener("input", draw);
  get(id).addEventListener("change", draw);
}
get("blink").addEventListener("change", () => {
  clearInterval(timer);
  if (get("blink").value !== "off") timer = setInterval(blink, 700);
});
canvas.addEventListener("pointermove", (event) => {
  const box = canvas.getBoundingClientRect();
  pointer = {x: event.clientX - box.left, y: event.clientY - box.top};
  read();
});
draw();
