// The training report's map: each UAV's route.

const stops = new Map();
const towersOf = data.routes.map((route) => route.filter((node) => node < data.map.towerCount));
towersOf.forEach((towers, uav) => towers.forEach((tower, i) => stops.set(tower, `tower ${i + 1} of UAV ${uav + 1}`)));
const missed = [...Array(data.map.towerCount).keys()].filter((tower) => !stops.has(tower));

const map = new SiteMap(data.map, data.lines, {
  describe: (tower) => stops.get(tower) ?? "not inspected",
  paint() {
    const work = blank(map.work);
    const shown = [...data.routes.keys()].filter((uav) => map.isShown(uav));
    for (const uav of shown) map.drawLine(work, data.lines[uav], uav);
    for (const uav of shown) map.drawTowers(work, towersOf[uav], data.map.pens[uav].colour);
    map.drawCrosses(work, missed, BAD);
    const marks = blank(map.marks);
    map.drawNames(marks, map.drawPads(marks));
  },
});
