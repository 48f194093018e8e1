// Draws the designs that viewer.py packed. Users' names go into the two menus, never into Plotly.
(() => {
  const { designs, eye } = JSON.parse(document.getElementById("viewer-data").textContent);
  const designMenu = document.getElementById("viewer-design");
  const fieldMenu = document.getElementById("viewer-field");
  const unpack = (text, Kind) =>
    new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);

  function coordinates(packed, corner) {
    const flat = unpack(packed, Float32Array);
    const along = (axis) =>
      Array.from({ length: flat.length / 3 }, (_, n) => corner[axis] + flat[3 * n + axis]);
    return { x: along(0), y: along(1), z: along(2) };
  }

  function surface(design, field) {
    const faces = unpack(design.faces, Uint32Array);
    const codes = unpack(field.codes, Uint8Array);
    const i = [], j = [], k = [], intensity = [];
    unpack(design.owners, Uint32Array).forEach((owner, face) => {
      const [a, b, c, d] = faces.subarray(4 * face, 4 * face + 4);
      for (const [second, third] of c === d ? [[b, c]] : [[b, c], [c, d]]) {
        i.push(a);
        j.push(second);
        k.push(third);
        intensity.push(codes[owner] * field.unit);
      }
    });
    // Lighting is worked out after scaling to the scene, where a fine mesh has tiny faces.
    const lighting = { ambient: 0.7, diffuse: 0.4, specular: 0, fresnel: 0, facenormalsepsilon: 0 };
    return {
      type: "mesh3d", ...coordinates(design.points, design.corner), i, j, k,
      intensity, intensitymode: "cell", cmin: 0, cmax: field.last * field.unit,
      colorscale: field.colours, flatshading: true, lighting, hoverinfo: "skip",
      colorbar: {
        title: { text: field.label, side: "right" },
        thickness: 12, len: 0.7, outlinewidth: 0, exponentformat: "e",
      },
    };
  }

  function creases(design) {
    const { x, y, z } = coordinates(design.creases, design.corner);
    const broken = (ends) => ends.flatMap((value, n) => (n % 2 ? [value, null] : [value]));
    return {
      type: "scatter3d", mode: "lines", x: broken(x), y: broken(y), z: broken(z),
      line: { color: "#667085", width: 2 }, hoverinfo: "skip", showlegend: false,
    };
  }

  function draw() {
    const design = designs[designMenu.selectedIndex];
    const [x, y, z] = design.size.map((length) => (1.7 * length) / Math.hypot(...design.size));
    const scene = {
      aspectmode: "manual", aspectratio: { x, y, z }, dragmode: "orbit", hovermode: false,
      camera: { up: { x: 0, y: 1, z: 0 }, eye: { x: 2.4 * eye[0], y: 2.4 * eye[1], z: 2.4 * eye[2] } },
    };
    ["xaxis", "yaxis", "zaxis"].forEach((name, axis) => {
      const [low, length] = [design.corner[axis], design.size[axis]];
      const range = [low - 0.02 * length, low + 1.02 * length];
      const showticklabels = length > 0.1 * Math.max(...design.size); // or they would overlap
      scene[name] = { range, showticklabels, nticks: 4, zeroline: false, exponentformat: "e" };
    });
    Plotly.react(
      "viewer",
      [surface(design, design.fields[fieldMenu.selectedIndex]), creases(design)],
      { scene, uirevision: "kept", margin: { l: 0, r: 90, t: 0, b: 0 }, font: { color: "#667085" } },
      { responsive: true, displaylogo: false, modeBarButtons: [["resetCameraLastSave3d", "toImage"]] },
    );
  }

  function chooseDesign() {
    const { fields } = designs[designMenu.selectedIndex];
    const chosen = fieldMenu.selectedIndex;
    fieldMenu.replaceChildren(...fields.map((field) => new Option(field.name)));
    fieldMenu.selectedIndex = fields[chosen] ? chosen : 0;
    draw();
  }

  designMenu.replaceChildren(...designs.map((design) => new Option(design.label)));
  designMenu.hidden = !designs[0].label;
  designMenu.onchange = chooseDesign;
  fieldMenu.onchange = draw;
  chooseDesign();
})();
