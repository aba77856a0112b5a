#version 460

layout(push_constant) uniform Constants {
    vec4 fill;
};

layout(location = 0) out vec4 color;

void main() {
    color = fill;
}
