//! The lexical forms of dates, times and durations. `oxsdatatypes` refuses valid ones that overflow its fixed-size fields.

pub const DATE_TIME: &str = "Y-M-DTt";

/// Whether the text follows a layout: `Y`ear, `M`onth, `D`ay, `t`ime of day, and other characters as themselves.
pub fn is_moment(lexical: &str, layout: &str, needs_zone: bool) -> bool {
    let mut text = Scanner(lexical.as_bytes());
    if text.fields(layout).is_none() {
        return false;
    }
    if text.0.is_empty() { !needs_zone } else { text.zone().is_some() && text.0.is_empty() }
}

pub fn is_duration(lexical: &str, date_units: &str, time_units: &str) -> bool {
    let Some(fields) = lexical.strip_prefix('-').unwrap_or(lexical).strip_prefix('P') else { return false };
    match fields.split_once('T') {
        Some((date, time)) => has_units(date, date_units) && !time.is_empty() && has_units(time, time_units),
        None => !fields.is_empty() && has_units(fields, date_units),
    }
}

/// Whether the text is numbers followed by some of the units, in their order.
fn has_units(mut text: &str, units: &str) -> bool {
    for unit in units.chars() {
        if let Some((number, rest)) = text.split_once(unit) {
            let digits = if unit == 'S' { number.replacen('.', "", 1) } else { number.to_owned() };
            if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                return false;
            }
            text = rest;
        }
    }
    text.is_empty()
}

fn days_in(month: u8, is_leap_year: bool) -> u8 {
    match month {
        2 => 28 + u8::from(is_leap_year),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    fn fields(&mut self, layout: &str) -> Option<()> {
        // Without a year or a month, every day is possible.
        let (mut is_leap_year, mut month) = (true, 1);
        for field in layout.bytes() {
            match field {
                b'Y' => is_leap_year = self.year()?,
                b'M' => month = self.two_digits(1, 12)?,
                b'D' => _ = self.two_digits(1, days_in(month, is_leap_year))?,
                b't' => self.time_of_day()?,
                mark => self.mark(mark)?,
            }
        }
        Some(())
    }

    fn mark(&mut self, mark: u8) -> Option<()> {
        self.0 = self.0.strip_prefix(&[mark])?;
        Some(())
    }

    fn digits(&mut self) -> &'a [u8] {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.iter().take_while(|byte| byte.is_ascii_digit()).count());
        digits
    }

    fn two_digits(&mut self, min: u8, max: u8) -> Option<u8> {
        let [tens, units] = self.digits() else { return None };
        Some((tens - b'0') * 10 + (units - b'0')).filter(|number| (min..=max).contains(number))
    }

    /// Whether the year is a leap year, which its last four digits decide.
    fn year(&mut self) -> Option<bool> {
        self.mark(b'-');
        let digits = self.digits();
        let last = digits.last_chunk::<4>().filter(|_| digits.len() == 4 || digits[0] != b'0')?;
        let year = last.iter().fold(0_u32, |year, digit| year * 10 + u32::from(digit - b'0'));
        Some(year.is_multiple_of(400) || (year.is_multiple_of(4) && !year.is_multiple_of(100)))
    }

    fn time_of_day(&mut self) -> Option<()> {
        let hour = self.two_digits(0, 24)?;
        let most = if hour == 24 { 0 } else { 59 };
        for _minutes_then_seconds in 0..2 {
            self.mark(b':')?;
            self.two_digits(0, most)?;
        }
        if self.mark(b'.').is_none() {
            return Some(());
        }
        let fraction = self.digits();
        let is_past_midnight = hour == 24 && fraction.iter().any(|digit| *digit != b'0');
        if fraction.is_empty() || is_past_midnight { None } else { Some(()) }
    }

    fn zone(&mut self) -> Option<()> {
        if self.mark(b'Z').is_some() {
            return Some(());
        }
        self.mark(b'+').or_else(|| self.mark(b'-'))?;
        let hours = self.two_digits(0, 14)?;
        self.mark(b':')?;
        self.two_digits(0, if hours == 14 { 0 } else { 59 }).map(drop)
    }
}
