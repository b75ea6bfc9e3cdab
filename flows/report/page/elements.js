// Builds the page from nodes. Text is never parsed as HTML.

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const hint = (text) => element("p", "hint", text);
const absent = (text) => element("p", "absent", text);
const withNote = (main, note) => element("span", "", main ?? missing(), note && element("small", "", note));
const missing = (text = "missing") => element("i", "", text);

const SHAPES = { fine: "●", watch: "▲", act: "■" };
const ZONES = { green: "fine", amber: "watch", red: "act" };
const badge = (tone, text) => element("span", `badge ${tone}`, `${SHAPES[tone]} ${text}`);
const zoneBadge = (zone) => (zone ? badge(ZONES[zone], capitalised(zone)) : missing("not tested"));

/** A column is [heading, row => content, class]. The first names the row; most are numbers. */
function table(columns, list, rowClass = () => "") {
  const kind = (i) => columns[i][2] ?? (i ? "n" : "");
  const head = element("tr", "", columns.map(([heading], i) => element("th", kind(i), heading)));
  const body = list.map((row) => element("tr", rowClass(row),
    columns.map(([, content], i) => element(i ? "td" : "th", kind(i), content(row) ?? missing()))));
  return element("div", "scroll", element("table", "", element("thead", "", head), element("tbody", "", body)));
}

const facts = (pairs) => {
  const node = table([["", ([name]) => name], ["", ([, value]) => value]], pairs);
  node.querySelector("thead").remove();
  return node;
};

function card(id, title, note, ...content) {
  const node = element("div", "card", element("header", "", element("h3", "", title)), note && hint(note), ...content);
  node.id = id;
  const plot = node.querySelector(".chart");
  if (plot) {
    const button = element("button", "", "Save PNG");
    button.onclick = () => saveChart(plot, title, id);
    plot.setAttribute("aria-label", `Chart: ${title}`);
    node.firstChild.append(button);
  }
  return node;
}

function wideCard(...parts) {
  const node = card(...parts);
  node.classList.add("wide");
  return node;
}

function fillSelect(select, values, chosen, label = String) {
  select.replaceChildren(...values.map((value) => new Option(label(value))));
  select.selectedIndex = values.indexOf(chosen);
  select.values = values;
  select.disabled = values.length < 2;
  return select;
}
