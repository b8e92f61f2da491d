// A small SVG plot that fills its element: two axes, a grid, and whatever is drawn on them.

import { svg } from "./dom.js";
import { figure } from "./words.js";

const MARGIN = { left: 46, right: 12, top: 8, bottom: 22 };

export function linearAxis(low, high, label) {
  const ticks = (most) => {
    const rough = (high - low) / most;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step =
      power *
      (power === 1 ? [1, 2, 5, 10] : [1, 2, 2.5, 5, 10]).find((multiple) => multiple * power >= rough);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  };
  return { label, ticks, share: (value) => (value - low) / (high - low), text: (tick) => figure(tick, 8) };
}

export function logAxis(low, high, label) {
  const ticks = (most) => {
    if (high < 3 * low) return linearAxis(low, high).ticks(most);
    const least = Math.floor(Math.log10(low));
    const powers = Array.from(
      { length: Math.ceil(Math.log10(high)) - least + 1 },
      (_, i) => 10 ** (least + i),
    );
    const choices = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]].map((steps) =>
      powers
        .flatMap((power) => steps.map((step) => step * power))
        .filter((tick) => tick >= low && tick <= high),
    );
    return choices.find((choice) => choice.length <= most) ?? choices.at(-1);
  };
  return {
    ...linearAxis(low, high, label),
    ticks,
    share: (value) => Math.log(value / low) / Math.log(high / low),
  };
}

export class Plot {
  #element;
  #paint = () => [];

  constructor(element) {
    this.#element = element;
    new ResizeObserver(() => this.#render()).observe(element);
  }

  /** `layers(pen)` returns the elements to draw. `summary` stands for the picture in a screen reader. */
  draw(summary, xAxis, yAxis, layers) {
    this.#show(summary, (width, height) => {
      const pen = new Pen(xAxis, yAxis, width, height);
      const { left, top } = MARGIN;
      const frame = [left - 6, top - 8, pen.right - left + 12, pen.bottom - top + 10];
      const [x, y, wide, high] = frame;
      const clipped = svg("svg", { x, y, width: wide, height: high, viewBox: frame.join(" ") }, layers(pen));
      return [...pen.axes(), clipped];
    });
  }

  say(message) {
    this.#show(message, (width, height) => [
      svg("text", { class: "empty", x: width / 2, y: height / 2, "text-anchor": "middle" }, message),
    ]);
  }

  #show(summary, paint) {
    this.#element.setAttribute("role", "img");
    this.#element.setAttribute("aria-description", summary);
    this.#paint = paint;
    this.#render();
  }

  #render() {
    const { clientWidth: width, clientHeight: height } = this.#element;
    if (width && height)
      this.#element.replaceChildren(svg("svg", { width, height }, this.#paint(width, height)));
  }
}

class Pen {
  constructor(xAxis, yAxis, width, height) {
    Object.assign(this, { xAxis, yAxis, right: width - MARGIN.right, bottom: height - MARGIN.bottom });
  }

  x(value) {
    return MARGIN.left + this.xAxis.share(value) * (this.right - MARGIN.left);
  }

  y(value) {
    return this.bottom - this.yAxis.share(value) * (this.bottom - MARGIN.top);
  }

  path(kind, points) {
    const steps = points.map(([x, y]) => `${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`);
    return steps.length ? svg("path", { class: kind, d: `M${steps.join("L")}` }) : null;
  }

  /** One element for all of them. */
  dots(kind, points, r) {
    const dot = ([x, y]) =>
      `M${this.x(x) - r} ${this.y(y)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
    return svg("path", { class: kind, d: points.map(dot).join("") });
  }

  /** Beside a point: before it, where there is room. */
  callout([x, y], text) {
    const side = this.xAxis.share(x) > 0.3 ? -1 : 1;
    const place = { x: this.x(x) + 20 * side, y: Math.min(this.y(y) + 5, this.bottom - 6) };
    return svg("text", { class: "callout", ...place, "text-anchor": side < 0 ? "end" : "start" }, text);
  }

  /** Each axis gives the place of its last tick to its unit. */
  axes() {
    const { xAxis, yAxis, right, bottom } = this;
    const { left, top } = MARGIN;
    const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);
    const across = xAxis.ticks(Math.max((right - left) / 56, 3)).map((tick) => [tick, this.x(tick)]);
    const up = yAxis.ticks(Math.max(Math.min((bottom - top) / 24, 8), 5)).map((tick) => [tick, this.y(tick)]);
    const lines = [
      ...across.map(([, x]) => `M${x} ${top}V${bottom}`),
      ...up.map(([, y]) => `M${left} ${y}H${right}`),
    ];
    return [
      svg("path", { class: "grid", d: `${lines.join("")}M${left} ${bottom}H${right}` }),
      ...across
        .filter(([, x]) => x < right - 10 - 7 * xAxis.label.length)
        .map(([tick, x]) => label(x, bottom + 18, "middle", xAxis.text(tick))),
      ...up
        .filter(([, y]) => y > top + 12)
        .map(([tick, y]) => label(left - 7, y + 4, "end", yAxis.text(tick))),
      label(right + 8, bottom + 18, "end", xAxis.label),
      label(left - 7, top + 2, "end", yAxis.label),
    ];
  }
}
