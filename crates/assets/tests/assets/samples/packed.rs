//! Meshes that are packed with meshopt and with Draco.

use draco_core::{
    DataType, EncoderBuffer, EncoderOptions, GeometryAttributeType as Kind, Mesh, MeshEncoder,
    PointAttribute,
};
use meshoptimizer_rs::Workspace;
use meshoptimizer_rs::codec::{self, IndexEncoding, VertexEncoding};
use serde_json::{Value, json};

use super::gltf::{F32, Gltf, U8, U16};

const SIDE: u16 = 4;
pub(crate) const POINTS: usize = (SIDE * SIDE) as usize;

/// The colour and the UV of the grid's point at `x`, `y`.
pub(crate) fn grid_point(x: u16, y: u16) -> ([u8; 4], [u16; 2]) {
    ([x as u8 * 85, y as u8 * 51, 0, 255], [x * 21845, y * 13107])
}

pub(crate) fn grid_positions() -> Vec<[f32; 3]> {
    (0..SIDE * SIDE).map(|n| [(n % SIDE).into(), (n / SIDE).into(), 0.0]).collect()
}

pub(crate) fn grid_indices() -> Vec<u32> {
    let side = u32::from(SIDE);
    let corners = (0..side * (side - 1)).filter(|n| n % side < side - 1);
    corners.flat_map(|n| [n, n + 1, n + side, n + side, n + 1, n + side + 1]).collect()
}

/// The grid with positions, colours and UVs. Level 0 lists faces, and the others walk the surface.
pub(crate) fn draco_stream(level: i32) -> Vec<u8> {
    let (colors, uvs): (Vec<_>, Vec<_>) =
        (0..SIDE * SIDE).map(|n| grid_point(n % SIDE, n / SIDE)).unzip();
    let mut mesh = Mesh::new();
    for (kind, components, data_type, bytes) in [
        (Kind::Position, 3, DataType::Float32, bytemuck::cast_slice(&grid_positions())),
        (Kind::Color, 4, DataType::Uint8, colors.as_flattened()),
        (Kind::TexCoord, 2, DataType::Uint16, bytemuck::cast_slice(&uvs)),
        (Kind::Normal, 3, DataType::Float32, bytemuck::cast_slice(&[[0_f32, 0.0, 1.0]; POINTS])),
    ] {
        let mut attribute = PointAttribute::new();
        attribute.init(kind, components, data_type, data_type != DataType::Float32, POINTS);
        attribute.buffer_mut().write(0, bytes);
        mesh.add_attribute(attribute);
    }
    mesh.set_num_faces(grid_indices().len() / 3);
    mesh.set_faces_from_flat_indices(&grid_indices());
    let (mut encoder, mut options, mut out) =
        (MeshEncoder::new(), EncoderOptions::new(), EncoderBuffer::new());
    options.set_compression_level(level);
    options.set_attribute_quantization(0, 14);
    options.set_attribute_quantization(3, 10);
    encoder.set_mesh(mesh);
    encoder.encode(&options, &mut out).unwrap();
    out.data().to_vec()
}

/// A model whose one primitive is a Draco `stream` with the grid's attributes.
pub(crate) fn draco(stream: &[u8]) -> Gltf {
    let mut model = Gltf::triangle();
    let attributes = json!({ "POSITION": 0, "COLOR_0": 1, "TEXCOORD_0": 2, "NORMAL": 3 });
    let accessor = |shape, component| json!({ "type": shape, "componentType": component, "count": POINTS, "normalized": component != F32 });
    model.json["accessors"] = json!([
        accessor("VEC3", F32),
        accessor("VEC4", U8),
        accessor("VEC2", U16),
        accessor("VEC3", F32)
    ]);
    let packing = json!({ "bufferView": model.view(stream), "attributes": attributes });
    *model.primitive() = json!({ "attributes": attributes, "extensions": { "KHR_draco_mesh_compression": packing } });
    model.json["extensionsRequired"] = json!(["KHR_draco_mesh_compression"]);
    model
}

/// One buffer view's worth of meshopt data.
#[derive(Clone)]
pub(crate) struct Meshopt {
    pub(crate) mode: &'static str,
    pub(crate) filter: &'static str,
    pub(crate) stride: usize,
    pub(crate) count: usize,
    pub(crate) stream: Vec<u8>,
}

impl Meshopt {
    pub(crate) fn attributes(
        filter: &'static str,
        stride: usize,
        bytes: &[u8],
        version: u8,
    ) -> Self {
        let (count, encoding) = (bytes.len() / stride, VertexEncoding::new(version, 2).unwrap());
        let stream =
            codec::encode_vertex_buffer(bytes, count, stride, encoding, &mut Workspace::default());
        Self { mode: "ATTRIBUTES", filter, stride, count, stream: stream.unwrap() }
    }

    pub(crate) fn indices(mode: &'static str) -> Self {
        let encode = if mode == "TRIANGLES" {
            codec::encode_index_buffer
        } else {
            codec::encode_index_sequence
        };
        let stream = encode(&grid_indices(), IndexEncoding::default(), &mut Workspace::default());
        Self {
            mode,
            filter: "NONE",
            stride: 2,
            count: grid_indices().len(),
            stream: stream.unwrap(),
        }
    }

    /// The grid's positions, normals of (0.6, 0, 0.8), tangents along +X and orange colours.
    pub(crate) fn filtered(version: u8) -> [Self; 4] {
        let work = &mut Workspace::default();
        let positions = grid_positions().concat();
        let all = |element: [f32; 4]| element.repeat(POINTS);
        [
            (
                "EXPONENTIAL",
                12,
                codec::encode_filter_exp(
                    POINTS,
                    12,
                    15,
                    &positions,
                    codec::ExpMode::Separate,
                    work,
                ),
            ),
            (
                "OCTAHEDRAL",
                8,
                codec::encode_filter_oct(POINTS, 8, 12, &all([0.6, 0.0, 0.8, 0.0]), work),
            ),
            (
                "QUATERNION",
                8,
                codec::encode_filter_quat(POINTS, 8, 12, &all([1.0, 0.0, 0.0, 0.0]), work),
            ),
            (
                "COLOR",
                4,
                codec::encode_filter_color(POINTS, 4, 8, &all([1.0, 0.5, 0.0, 1.0]), work),
            ),
        ]
        .map(|(filter, stride, bytes)| Self::attributes(filter, stride, &bytes.unwrap(), version))
    }

    /// Adds an accessor. Its view is in buffer 1, which is not there.
    pub(crate) fn accessor(
        &self,
        model: &mut Gltf,
        extension: &str,
        shape: &str,
        component: u32,
    ) -> Value {
        let Self { mode, filter, stride, count, ref stream } = *self;
        let packing = json!({
            "buffer": 0, "byteOffset": model.buffer.len(), "byteLength": stream.len(),
            "mode": mode, "filter": filter, "byteStride": stride, "count": count,
        });
        model.view(stream);
        let view = json!({ "buffer": 1, "byteLength": stride * count, "byteStride": stride, "extensions": { extension: packing } });
        let view = model.push("bufferViews", view);
        model.json["extensionsRequired"] = json!([extension]);
        let normalized = shape != "SCALAR" && component != F32;
        model.push("accessors", json!({ "bufferView": view, "type": shape, "componentType": component, "count": count, "normalized": normalized }))
    }
}

/// The grid with every filter, and with indices in `mode`.
pub(crate) fn meshopt(extension: &str, version: u8, mode: &'static str) -> Gltf {
    use super::gltf::I16;
    let mut model = Gltf::triangle();
    let uses = [
        ("POSITION", "VEC3", F32),
        ("NORMAL", "VEC3", I16),
        ("TANGENT", "VEC4", I16),
        ("COLOR_0", "VEC4", U8),
    ];
    for ((name, shape, component), data) in uses.into_iter().zip(Meshopt::filtered(version)) {
        model.set_attribute(name, |model| data.accessor(model, extension, shape, component));
    }
    model.primitive()["indices"] =
        Meshopt::indices(mode).accessor(&mut model, extension, "SCALAR", U16);
    model
}
