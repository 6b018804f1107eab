// Prints the polygons that CesiumJS's own loader finds in each primitive of a .glb.
const { readFileSync } = require("node:fs");
const { pathToFileURL } = require("node:url");

import(pathToFileURL(process.argv[2])).then(async ({ FeatureDetection, GltfLoader, Resource }) => {
  // Its test for WebP needs a browser.
  FeatureDetection.supportsWebP = Object.assign(() => false, { initialized: true });
  const loader = new GltfLoader({
    gltfResource: new Resource("file:///model.glb"),
    typedArray: new Uint8Array(readFileSync(process.argv[3])),
    loadAttributesAsTypedArray: true,
    loadIndicesForWireframe: true,
    loadForClassification: false,
  });
  // With no GPU, its jobs are accepted and never run.
  const frame = { context: { webgl2: false, id: "none" }, mode: 3, jobScheduler: { execute: () => true } };
  await loader.load();
  for (let turn = 0; turn < 200 && !loader.process(frame); turn++) {
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  const primitives = loader.components.nodes.flatMap((node) => node.primitives);
  const found = primitives.map(({ polygon, attributes }) => ({
    count: polygon.count,
    positions: Array.from(attributes.find((each) => each.semantic === "POSITION").typedArray),
    loops: Array.from(polygon.loopIndices),
    loopOffsets: Array.from(polygon.loopIndicesOffsets),
    triangles: Array.from(polygon.triangleIndices),
    triangleOffsets: Array.from(polygon.triangleIndicesOffsets),
  }));
  console.log(JSON.stringify(found));
});
