// The fields at the grid's nodes: unpacked, added up and interpolated.
"use strict";

const fields = JSON.parse(document.getElementById("fields").textContent);

function bytes(text) {
  const raw = atob(text);
  const found = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) found[i] = raw.charCodeAt(i);
  return found;
}

function unpacked(packed) {
  if (!packed.values) {
    const codes = new Int16Array(bytes(packed.codes).buffer);
    packed.values = new Float64Array(codes).map((code) =>
      code === -32768 ? NaN : packed.size * Math.sinh(packed.step * code),
    );
  }
  return packed.values;
}

for (const sheet of fields.sheets) {
  const used = bytes(sheet.used);
  let next = sheet.first;
  sheet.nodes = new Int32Array(sheet.rows * sheet.columns).map((_, i) =>
    used[i >> 3] & (128 >> (i & 7)) ? next++ : -1,
  );
}

// Wood and Armer's rule, for the bottom bars that run along the moment `own`.
function design(own, other, twist) {
  const size = Math.abs(twist);
  return Math.max(own + (other + size < 0 ? (size * size) / -other : size), 0);
}

// As in quantities.py, from the columns of a state.
const DERIVED = {
  shear: ([, , , , x, y]) => x.map((each, i) => Math.hypot(each, y[i])),
  von_mises_stress: ([, xx, yy, xy]) =>
    unpacked(fields.local[0]).map(
      (factor, i) => factor * Math.sqrt(xx[i] ** 2 - xx[i] * yy[i] + yy[i] ** 2 + 3 * xy[i] ** 2),
    ),
  foundation_pressure: ([u]) => unpacked(fields.local[1]).map((modulus, i) => modulus * u[i]),
  design_bottom_x: ([, xx, yy, xy]) => xx.map((each, i) => design(each, yy[i], xy[i])),
  design_bottom_y: ([, xx, yy, xy]) => yy.map((each, i) => design(each, xx[i], xy[i])),
  design_top_x: ([, xx, yy, xy]) => xx.map((each, i) => -design(-each, -yy[i], xy[i])),
  design_top_y: ([, xx, yy, xy]) => yy.map((each, i) => -design(-each, -xx[i], xy[i])),
};

function quantity(key, factors) {
  const summed = (column) => {
    const sum = new Float64Array(unpacked(fields.local[0]).length);
    factors.forEach((factor, k) => {
      const values = factor ? unpacked(fields.cases[k][column]) : [];
      for (let i = 0; i < values.length; i++) sum[i] += factor * values[i];
    });
    return sum;
  };
  if (key in DERIVED) return DERIVED[key](fields.state.map((_, column) => summed(column)));
  return summed(fields.state.indexOf(key));
}

// A picture's values, and for an envelope the combination that governs at each node.
function field(key, loadings) {
  if (key in fields.shapes) return { values: unpacked(fields.shapes[key]) };
  if (!(key in fields.envelope)) return { values: quantity(key, loadings[0][1]) };
  const [name, sign] = fields.envelope[key];
  const values = quantity(name, loadings[0][1]);
  const governing = new Array(values.length).fill(loadings[0][0]);
  for (const [title, factors] of loadings.slice(1)) {
    quantity(name, factors).forEach((value, i) => {
      if (sign * value > sign * values[i]) [values[i], governing[i]] = [value, title];
    });
  }
  return { values, governing };
}

// `x` and `y` count steps from the sheet's first node.
function interpolated(sheet, values, x, y) {
  if (!(x >= 0 && y >= 0 && x < sheet.columns - 1 && y < sheet.rows - 1)) return NaN;
  const [column, row, nodes] = [Math.floor(x), Math.floor(y), sheet.nodes];
  const low = row * sheet.columns + column;
  const high = low + sheet.columns;
  if ((nodes[low] | nodes[low + 1] | nodes[high] | nodes[high + 1]) < 0) return NaN;
  const s = x - column;
  const t = y - row;
  const below = (1 - s) * values[nodes[low]] + s * values[nodes[low + 1]];
  return (1 - t) * below + t * ((1 - s) * values[nodes[high]] + s * values[nodes[high + 1]]);
}
