
// Periods go by their number, since the clock shows one hour twice when it goes back.
const edges = data.edges.map((_, t) => t);
const clock = clockAxis(data.edges.map((edge) => edge.slice(11, 16)));
const during = (values, name, more) => ({ ...heldThrough(values, name, more), text: clock.names });
const titled = (text, unit) => ({ title: { text, font: { size: 14 } }, xaxis: clock.axis, yaxis: axis(unit) });

draw(byId("prices"), [during(data.price, "Price", { line: { color: WATER } })], titled("Price", perMwh(data.currency)));
draw(byId("delivery"), [
  ...data.outputs.map((output) => ({
    type: "bar", x: edges, y: output.power, offset: 0, width: 1, name: plain(output.name),
    text: clock.names, textposition: "none", hovertemplate: "%{text}: %{y:.1f} MW", opacity: 0.7,
  })),
  during(data.sold, "Sold", { line: { color: "#1c2b36" } }),
], { ...titled("Sold, and what delivers it", "MW"), barmode: "relative", legend: { orientation: "h" } });
drawMany("stores", data.stores, (element, store) => draw(element, [{
  x: edges, y: store.held, text: clock.names, line: { color: WATER },
  hovertemplate: "%{text}: %{y:.5~r}<extra></extra>",
}], titled(plain(store.name), store.unit)));
