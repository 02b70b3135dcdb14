//! The numbers that the ONNX format gives to the fields and types which we read.

pub mod model {
    pub const GRAPH: u64 = 7;
    pub const OPSET: u64 = 8;
}

pub mod opset {
    pub const DOMAIN: u64 = 1;
    pub const VERSION: u64 = 2;
}

pub mod graph {
    pub const NODE: u64 = 1;
    pub const INITIALIZER: u64 = 5;
    pub const INPUT: u64 = 11;
    pub const OUTPUT: u64 = 12;
    pub const VALUE_INFO: u64 = 13;
}

pub mod node {
    pub const INPUT: u64 = 1;
    pub const OUTPUT: u64 = 2;
    pub const NAME: u64 = 3;
    pub const OPERATOR: u64 = 4;
    pub const ATTRIBUTE: u64 = 5;
    pub const DOMAIN: u64 = 7;
}

pub mod attribute {
    pub const NAME: u64 = 1;
    pub const FLOAT: u64 = 2;
    pub const INT: u64 = 3;
    pub const TEXT: u64 = 4;
    pub const TENSOR: u64 = 5;
    pub const GRAPH: u64 = 6;
    pub const FLOATS: u64 = 7;
    pub const INTS: u64 = 8;
    pub const KIND: u64 = 20;
    pub const KIND_INT: i64 = 2;
    pub const KIND_TENSOR: i64 = 4;
    pub const KIND_INTS: i64 = 7;
}

pub mod tensor {
    pub const SIDES: u64 = 1;
    pub const ELEMENT: u64 = 2;
    pub const FLOATS: u64 = 4;
    pub const LONGS: u64 = 7;
    pub const NAME: u64 = 8;
    pub const BYTES: u64 = 9;
    pub const EXTERNAL_DATA: u64 = 13;
}

pub mod entry {
    pub const KEY: u64 = 1;
    pub const VALUE: u64 = 2;
}

/// An input or output, and the messages within it.
pub mod value {
    pub const NAME: u64 = 1;
    pub const TYPE: u64 = 2;
    pub const TENSOR: u64 = 1;
    pub const ELEMENT: u64 = 1;
    pub const SHAPE: u64 = 2;
    pub const SIDE: u64 = 1;
    pub const LENGTH: u64 = 1;
    pub const SYMBOL: u64 = 2;
}

pub mod element {
    pub const FLOAT: i64 = 1;
    pub const BYTE: i64 = 2;
    pub const INT: i64 = 6;
    pub const LONG: i64 = 7;
    pub const BOOL: i64 = 9;
    pub const HALF: i64 = 10;
    pub const DOUBLE: i64 = 11;
    pub const FLOATS: [i64; 3] = [FLOAT, HALF, DOUBLE];
}
