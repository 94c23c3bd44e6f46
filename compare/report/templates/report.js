const table = document.getElementById("gaps");
const rows = Array.from(table.tBodies[0].rows);
const headers = Array.from(table.tHead.rows[0].cells);

function sortBy(header) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  headers.forEach((other) => other.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[header.cellIndex].textContent;
  rows.sort((one, other) => {
    if (header.classList.contains("text")) {
      return sign * text(one).localeCompare(text(other), "en", { numeric: true });
    }
    const [a, b] = [parseFloat(text(one)), parseFloat(text(other))];
    // Cells without a number stay last in both directions.
    return isNaN(a) - isNaN(b) || sign * (a - b) || 0;
  });
  table.tBodies[0].append(...rows);
}

function filterBy(words) {
  const wanted = words.trim().toLowerCase();
  rows.forEach((row) => (row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted)));
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("shown").textContent = `${shown} of ${rows.length} shown`;
}

headers.forEach((header) => header.addEventListener("click", () => sortBy(header)));
document.getElementById("filter").addEventListener("input", (event) => filterBy(event.target.value));
filterBy("");
