//! A process starts only for a controller of its own protocol.

use cachetree_proto::{Access, Bootstrap, Convert, NoBootstrap, internal, protocol};

fn input(protocol: String) -> Vec<u8> {
    let (controller, access) = (([127, 0, 0, 1], 9).into(), Access { secret: "s".to_owned(), tls: None });
    internal::Bootstrap::to_input(&Bootstrap { protocol, controller, access, process: 3, generation: 0 }.to_wire())
}

#[test]
fn a_bootstrap_is_read_up_to_its_end() {
    let input = [input(protocol()), b"more".to_vec()].concat();
    let mut rest = &input[..];
    assert_eq!(Bootstrap::read(&mut rest).unwrap().process, 3);
    assert_eq!(rest, b"more");
}

#[test]
fn other_input_is_refused_with_its_reason() {
    let other = input("0.0.1/1".to_owned());
    assert_eq!(Bootstrap::read(&other[..]).unwrap_err(), NoBootstrap::Protocol("0.0.1/1".to_owned()));
    for input in [&b""[..], b"hello\n", &[0; 4], &other[..9]] {
        assert_eq!(Bootstrap::read(input).unwrap_err(), NoBootstrap::Absent);
    }
}
