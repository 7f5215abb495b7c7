// A formula that is cut off can look complete, so each one is shrunk until it fits its column.

function shrink(element, room) {
  element.style.zoom = "";
  // Rounding to whole pixels can leave a little over, so it is measured again.
  for (let zoom = 1, tries = 0; tries < 5; tries++) {
    const width = element.getBoundingClientRect().width;
    if (room <= 0 || width <= room) return;
    zoom *= (0.99 * room) / width;
    element.style.zoom = zoom;
  }
}

function column(element) {
  let block = element.parentElement;
  while (getComputedStyle(block).display.startsWith("inline")) block = block.parentElement;
  return block.clientWidth;
}

function fitFormulas() {
  for (const formula of document.querySelectorAll("article mjx-container")) {
    if (!formula.closest("table")) {
      shrink(formula.querySelector("mjx-math"), formula.hasAttribute("display") ? formula.clientWidth : column(formula));
    }
  }
  for (const table of document.querySelectorAll("table:has(mjx-container)")) shrink(table, column(table));
}

addEventListener("load", () => {
  window.MathJax?.startup?.promise
    .then(() => document.fonts.ready)
    .then(() => {
      fitFormulas();
      addEventListener("resize", fitFormulas);
      document.documentElement.dataset.formulas = "fitted";
    });
});
