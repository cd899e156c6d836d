//! Turns a table of flags into a struct of their values, and into arguments for clap.
//!
//! Clap's derive macro would build every flag at each start, which takes a sixth of the time of a
//! search of a small file. With a table, only the flags that were typed need be built.

use clap::{Arg, ArgAction, ArgMatches};

/// One row of the table.
pub struct Definition {
    /// The name of the field that takes the flag's value.
    pub id: &'static str,
    /// The flag as a synopsis has it, such as `-C --context N`. A second short or long name is a
    /// hidden alias, and an operand has only the name of its value.
    pub synopsis: &'static str,
    /// Gives the argument its help, its action and its parser.
    pub configure: fn(Arg) -> Arg,
}

impl Definition {
    fn words(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.synopsis.split(' ')
    }

    /// Whether `name`, with its dashes, is one of the flag's names.
    pub fn is_named(&self, name: &[u8]) -> bool {
        let mut words = self.synopsis.as_bytes().split(|&byte| byte == b' ');
        name.starts_with(b"-") && words.any(|word| word == name)
    }

    pub fn is_operand(&self) -> bool {
        !self.synopsis.starts_with('-')
    }

    pub fn shorts(&self) -> impl Iterator<Item = char> + use<> {
        self.words().filter_map(|word| word.strip_prefix('-')?.parse().ok())
    }

    pub fn longs(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.words().filter_map(|word| word.strip_prefix("--"))
    }

    fn value_name(&self) -> Option<&'static str> {
        self.words().last().filter(|word| !word.starts_with('-'))
    }

    /// Whether the flag takes the next argument as its value, if none is joined to it.
    pub fn needs_value(&self) -> bool {
        self.value_name().is_some() && !self.build().is_require_equals_set()
    }

    pub fn build(&self) -> Arg {
        let (mut shorts, mut longs) = (self.shorts(), self.longs());
        let mut arg = Arg::new(self.id).value_names(self.value_name());
        if let Some(short) = shorts.next() {
            arg = arg.short(short).short_aliases(shorts);
        }
        if let Some(long) = longs.next() {
            arg = arg.long(long).aliases(longs);
        }
        (self.configure)(arg)
    }
}

/// Gives an argument the text of its doc comment. The short help has only the first paragraph.
pub fn with_help(arg: Arg, heading: Option<&'static str>, comment: &str) -> Arg {
    let paragraphs = Vec::from_iter(comment.split("\n\n").map(|it| it.trim().replace('\n', "")));
    let arg = arg.help_heading(heading).help(&paragraphs[0]);
    if paragraphs.len() > 1 { arg.long_help(paragraphs.join("\n\n")) } else { arg }
}

/// The type of a field, which says how many values its flag takes.
pub trait Field: Default {
    type Value;
    const ACTION: ArgAction;

    fn take(matches: &mut ArgMatches, id: &str) -> Self;
}

impl Field for bool {
    type Value = Self;
    const ACTION: ArgAction = ArgAction::SetTrue;

    fn take(matches: &mut ArgMatches, id: &str) -> Self {
        matches.get_flag(id)
    }
}

impl<T: Clone + Send + Sync + 'static> Field for Option<T> {
    type Value = T;
    const ACTION: ArgAction = ArgAction::Set;

    fn take(matches: &mut ArgMatches, id: &str) -> Self {
        matches.remove_one(id)
    }
}

impl<T: Clone + Send + Sync + 'static> Field for Vec<T> {
    type Value = T;
    const ACTION: ArgAction = ArgAction::Append;

    fn take(matches: &mut ArgMatches, id: &str) -> Self {
        matches.remove_many(id).into_iter().flatten().collect()
    }
}

/// Defines the struct `Args` and the table `DEFINITIONS`, from rows under their help headings. A
/// row is a doc comment, which is the help, and `field: Type = "SYNOPSIS";`. After the synopsis may
/// come `=> parser`, and then calls of the methods of [`Arg`].
macro_rules! flags {
    ($($heading:ident {$(
        $(#[doc = $help:literal])+
        $id:ident: $type:ty = $synopsis:literal $(=> $parser:expr)?
            $(, $method:ident($argument:expr))*;
    )*})*) => {
        #[derive(Default)]
        pub struct Args {
            $($($(#[doc = $help])+ pub $id: $type,)*)*
        }

        impl Args {
            /// A flag that the matches don't have gets its type's default.
            pub fn take(matches: &mut clap::ArgMatches) -> Self {
                let mut args = Self::default();
                for id in Vec::from_iter(matches.ids().cloned()) {
                    match id.as_str() {
                        $($(id @ stringify!($id) => args.$id = Field::take(matches, id),)*)*
                        id => unreachable!("no flag has the id {id}"),
                    }
                }
                args
            }
        }

        pub static DEFINITIONS: &[Definition] = &[$($(Definition {
            id: stringify!($id),
            synopsis: $synopsis,
            configure: |arg| {
                with_help(arg, $heading, concat!($($help, "\n"),+))
                    .action(<$type>::ACTION)
                    .value_parser(flags!(@parser $type $(, $parser)?))
                    $(.$method($argument))*
            },
        },)*)*];
    };
    (@parser $type:ty) => { clap::value_parser!(<$type as Field>::Value) };
    (@parser $type:ty, $parser:expr) => { $parser };
}
pub(super) use flags;
