use super::*;

type Parser = fn(&[u8], Limits) -> Result<SetCover, ParseError>;

const LIMITS: Limits = Limits {
    max_count: 1000,
    min_cost: 1e-50,
    max_cost: 1e50,
};

/// One instance, a path of three vertices, in each format.
const SAMPLES: [(Parser, &str); 5] = [
    (orlib_rows, "3 3\n1 1 1\n2 1 2\n3 1 2 3\n2 2 3\n"),
    (orlib_columns, "3 3\n1 2 1 2\n1 3 1 2 3\n1 2 2 3\n"),
    (sc_columns, "3 3\n1 0 1\n1 0 1 2\n1 1 2\n"),
    (hitting_set, "c path\np hs 3 3\n1 2\n1 2 3 3\n2 3\n"),
    (dominating_set, "p ds 3 4\n1 2\nc loop\n2 2\n3 2\n2 1\n"),
];

#[test]
fn every_format_gives_the_same_instance() {
    let expected = SetCover {
        costs: vec![1.0; 3],
        indptr: vec![0, 2, 5, 7],
        indices: vec![0, 1, 0, 1, 2, 1, 2],
    };
    for (parse, text) in SAMPLES {
        assert_eq!(
            parse(text.as_bytes(), LIMITS).as_ref(),
            Ok(&expected),
            "{text}"
        );
    }
}

#[test]
fn any_changed_byte_gives_a_sound_instance_or_a_line_of_the_file() {
    for (parse, text) in SAMPLES {
        for (position, byte) in (0..text.len()).flat_map(|at| (0..=255).map(move |b| (at, b))) {
            let mut damaged = text.as_bytes().to_vec();
            damaged[position] = byte;
            match parse(&damaged, LIMITS) {
                Ok(SetCover {
                    costs,
                    indptr,
                    indices,
                }) => {
                    assert!(indptr.is_sorted());
                    assert_eq!(indptr.last(), Some(&(indices.len() as i64)));
                    assert!(indices.iter().all(|&index| (index as usize) < costs.len()));
                }
                Err(error) => assert!((1..=text.lines().count() + 1).contains(&error.line)),
            }
        }
    }
}
