// Lists chart text that is clipped or overlaps other text, and anything that widens the page or needs a network.
const faults = [];
const charts = [...document.querySelectorAll("figure svg")];
for (const chart of charts) {
  const name = chart.parentElement.getAttribute("aria-label");
  const frame = chart.getBoundingClientRect();
  const texts = [...chart.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  texts.forEach(([words, box], index) => {
    if (box.left < frame.left || box.right > frame.right || box.top < frame.top || box.bottom > frame.bottom) {
      faults.push(`${name}: "${words}" is clipped`);
    }
    for (const [other, next] of texts.slice(index + 1)) {
      const across = Math.min(box.right, next.right) - Math.max(box.left, next.left);
      const down = Math.min(box.bottom, next.bottom) - Math.max(box.top, next.top);
      if (across > 1 && down > 1) faults.push(`${name}: "${words}" overlaps "${other}"`);
    }
  });
}
if (document.documentElement.scrollWidth > window.innerWidth) faults.push("the page is wider than the window");
for (const element of document.querySelectorAll("[src], link, b")) faults.push(`unexpected ${element.outerHTML}`);
const found = Object.assign(document.createElement("pre"), { id: "found" });
found.textContent = JSON.stringify({ faults, charts: charts.length });
document.body.append(found);
