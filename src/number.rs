//! The types that a caller's coefficients may have.

/// A number type that a caller's coefficients may have.
pub trait Number: Copy {
    /// The `f64` that it stands for.
    fn to_f64(self) -> f64;

    /// Whether all are 1.
    fn all_ones(values: &[Self]) -> bool;
}

macro_rules! number {
    ($($source:ty as $bits:ty: $convert:expr),*) => {$(
        impl Number for $source {
            #[inline(always)]
            fn to_f64(self) -> f64 {
                $convert(self)
            }

            #[inline(always)]
            fn all_ones(values: &[Self]) -> bool {
                let bits = |value: Self| <$bits>::from_ne_bytes(value.to_ne_bytes());
                let mut differences = 0;
                for &value in values {
                    differences |= bits(value) ^ bits(1 as Self);
                }
                // Seeing the comparison, the compiler would test each value by itself.
                std::hint::black_box(differences) == 0
            }
        }
    )*};
}
number!(
    f64 as u64: f64::from,
    f32 as u32: widen,
    i64 as u64: |value| value as f64,
    i32 as u32: f64::from
);

/// The powers of ten that an `f64` holds exactly.
const POWERS: [f64; 23] = {
    let (mut powers, mut at) = ([1.0; 23], 1);
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10.0;
        at += 1;
    }
    powers
};

/// The short decimal that rounds to `value`, or else `value` itself. Ten units of 0.7 then meet 7.
fn widen(value: f32) -> f64 {
    let exact = f64::from(value);
    if value as i16 as f32 == value || !(1e-15..1e21).contains(&exact) {
        return exact;
    }
    let whole = POWERS.iter().take_while(|&&power| power <= exact).count() as i32;
    let zeros = POWERS[1..].iter().take_while(|&&power| power * exact < 1.0);
    let places = 6 - whole + zeros.count() as i32;
    // Six digits always survive. A seventh mostly does, but would take 2^33 for 8,589,935,000.
    (places..=places + i32::from(places >= 0))
        .map(|places| {
            let power = POWERS[places.unsigned_abs() as usize];
            let nearest = |scaled: f64| (scaled + 0.5) as i64 as f64;
            match places >= 0 {
                true => nearest(exact * power) / power,
                false => nearest(exact / power) * power,
            }
        })
        .find(|&decimal| decimal as f32 == value)
        .unwrap_or(exact)
}
