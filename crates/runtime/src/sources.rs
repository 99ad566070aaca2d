pub const SOURCES: &[(&str, &str)] = &[];
