// Which object is seen. Zero is left for the background.

struct Id {
    @location(0) number: u32,
}

fn shade(surface: Surface) -> Id {
    return Id(object_index() + 1u);
}
