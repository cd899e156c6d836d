//! Tests of encodings, byte order marks and line endings, in texts and in pattern lists.

use crate::sandbox::{Expect, Sandbox, answers_at_once, run};

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn utf16_with_a_mark_is_text_unless_raw() {
    let log = utf16("\u{feff}one\nÉvil.com\n");
    for flags in ["-I", "-w", "-k1", "--encoding=utf-16be"] {
        run(&format!("{flags} -ic évil"), &log).prints("1\n");
    }
    run("--raw -c vil", &log).stdout("0\n").code(1);
    run("--fasta CG", utf16("\u{feff}>a\nAC\nGT\n")).prints("a:1\n");
}

#[test]
fn lines_of_fasta_and_of_other_text_are_not_joined() {
    let fasta = format!(">a\n{}C\nGT\n", "A".repeat(30));
    run("CG", &fasta).prints("33\n");
    run("-c --lines CG", &fasta).stdout("0\n").code(1);
    run("-c --raw CG", &fasta).stdout("0\n").code(1);
    run("-c CG", fasta.replacen('A', "A ", 9)).stdout("0\n").code(1);
}

#[test]
fn mark_and_newline_are_no_part_of_a_line() {
    run("-x ab", "\u{feff}ab\nab\n").prints("ab\nab\n");
    run("-k1 -n abcd", "x\nbcd\nxbcd\n").prints("3:xbcd\n");
    run("-k1 -l --lines abcd", "x\nbcd\n").code(1);
    run("-k1 -n ab\ncd", "x\nab\ncx\n").prints("2:ab\n");
}

#[test]
fn any_encoding_that_can_be_written_can_be_searched() {
    run("-i --encoding latin1 müller", b" M\xdcLLER").prints("1\n");
    run("-i --encoding windows-1251 ё", b"\xa8\xb8\xb9").prints("0\n1\n");
    run("-w --encoding latin1 ller", b"M\xfcller ller").prints("7\n");
    run("--encoding shift_jis 日本", b".\x93\xfa\x96\x7b").prints("1\n");
    run("--encoding utf-8,latin1 -c -e ab -e 日本", "ab 日本").prints("2\n");
    run("--encoding latin1 日本", "").fails("", "no windows-1252 form");
    run("-w --encoding utf-16le Setup", utf16("䐺Setup xSetup")).prints("2\n");
}

#[test]
fn encoding_name_ignores_dashes_and_underscores() {
    for name in ["euc_jp", "EUCJP", "e-u-c_j-p", "x_euc_jp"] {
        run(&format!("--encoding {name} 日本"), b" \xc6\xfc\xcb\xdc").prints("1\n");
    }
    for name in ["iso8859_5", "ISO_8859_5", "isoir144", "iso_8859_5:1988"] {
        run(&format!("--encoding {name} я"), b" \xef").prints("1\n");
    }
    run("--encoding koi8r,windows_1251,mac_cyrillic я", b"\xd1\xff\xdf")
        .prints("0:koi8-r\n1:windows-1251\n2:x-mac-cyrillic\n");
    run("--encoding utf_32 a", "").fails("", "utf-32le or utf-32be");
    run("--encoding utf_16 a", "").fails("", "utf-16le or utf-16be");
    run("--encoding cp9999 a", "").fails("", "unknown");
}

#[test]
fn code_pages_are_searched_with_case_words_and_lines() {
    // Each row has a word in lower case, and then the bytes that Python's codec gives for it and
    // for its upper case.
    let rows: [(&str, &str, &[u8], &[u8]); 6] = [
        ("cp437", "müσ", b"m\x81\xe5", b"M\x9a\xe4"),
        ("cp850", "søã", b"s\x9b\xc6", b"S\x9d\xc7"),
        ("macroman", "œil", b"\xcfil", b"\xceIL"),
        ("cp932", "髙яa", b"\xee\xe0\x84\x91a", b"\xee\xe0\x84\x60A"),
        ("cp936", "丂яa", b"\x81\x40\xa7\xf1a", b"\x81\x40\xa7\xc1A"),
        ("cp949", "똠яa", b"\x8c\x63\xac\xf1a", b"\x8c\x63\xac\xc1A"),
    ];
    for (name, word, lower, upper) in rows {
        let text = [lower, b"\n", upper, b"\n", lower, lower, b"\n"].concat();
        let len = lower.len();
        run(&format!("--encoding {name} {word}"), &text).prints(format!(
            "0\n{}\n{}\n",
            2 * len + 2,
            3 * len + 2
        ));
        run(&format!("--encoding {name} -ic {word}"), &text).prints("4\n");
        run(&format!("--encoding {name} -iw {word}"), &text).prints(format!("0\n{}\n", len + 1));
        run(&format!("--encoding {name} -ixn {word}"), &text)
            .stdout([b"1:", lower, b"\n2:", upper, b"\n"].concat());
    }
    run("--encoding cp437 søn", "").fails("", "lacks the character 'ø'");
}

#[test]
fn utf32_is_searched_in_either_byte_order() {
    for (name, unit) in
        [("utf-32le", u32::to_le_bytes as fn(u32) -> [u8; 4]), ("utf32be", u32::to_be_bytes)]
    {
        let utf32 = |text: &str| Vec::from_iter(text.chars().map(u32::from).flat_map(unit));
        let text = [b".", &utf32("Зло𐐀a зло𐐨A язло𐐨a 乁")[..]].concat();
        run(&format!("--encoding {name} зло𐐨a"), &text).prints("53\n");
        run(&format!("--encoding {name} -i зло𐐨a"), &text).prints("1\n25\n53\n");
        run(&format!("--encoding {name} -iw зло𐐨a"), &text).prints("1\n25\n");
        run(&format!("--encoding {name} -i 乡"), &text).stdout("").code(1);
        run(&format!("--encoding {name} -i я"), "a").stdout("").code(1);
        run(&format!("--encoding {name} -c --lines b"), utf32("ab ab\nc\nb.\n")).prints("2\n");
    }
    run("--encoding utf-32le --context-bytes 1 é", b".\xe9\0\0\0!")
        .prints("1:.\\xe9\\x00\\x00\\x00!\n");
}

#[test]
fn every_code_of_a_character_is_found() {
    // Where a text ends in a character that must not be found, that character's code differs from
    // the pattern's in only a few bits.
    run("--encoding big5 ═", b"\xa2\xa4 \xf9\xf9 \xa2\xa5").prints("0\n3\n");
    run("--encoding cp932 ∵", b"\x81\xe6 \x87\x9a \xfa\x5b \x81\xe7").prints("0\n3\n6\n");
    run("--encoding euc-jp №1", b"\xad\xe21 \x8f\xa2\xf11 \xad\xe31").prints("0\n4\n");
    run("--encoding gbk 5€", b"5\x80 5\xa2\xe3 5\xa2\xe4").prints("0\n3\n");
    run("--encoding gbk,gb18030 5€", b"5\x80 5\xa2\xe3").prints("0:gbk\n3:gbk\n");
    run("--encoding shift_jis 1〜2", b"1\x81\x602").prints("0\n");
    run("--encoding iso-2022-jp aあ", b"a\x1b$B$\x22\x1b(Ba\x1b$@$\x22").prints("0\n9\n");
}

#[test]
fn pattern_with_many_characters_that_have_two_codes_is_found_in_any_mixture() {
    let rows: [(&str, &str, [&[u8]; 2]); 2] = [
        ("big5", "═", [b"\xa2\xa4", b"\xf9\xf9"]),
        ("euc-jp", "№", [b"\xad\xe2", b"\x8f\xa2\xf1"]),
    ];
    for (name, character, codes) in rows {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut run_of =
            |count| Vec::from_iter((0..count).flat_map(|_| codes[rng.usize(..2)]).copied());
        let text = [run_of(499), run_of(502), run_of(500)].join(&b'\n');
        run(&format!("--encoding {name} -c {}", character.repeat(500)), &text).prints("4\n");
        run(&format!("--encoding {name} -cx {}", character.repeat(500)), &text).prints("1\n");
    }
}

#[test]
fn case_is_ignored_however_the_cases_are_encoded() {
    let text = [b"caf\xa8\xa6 CAF\x81\x30\x87\x37 ", "CAFÉ ".as_bytes(), &utf16("CAFÉ")].concat();
    run("-i --encoding gb18030,utf-8,utf-16le café", text)
        .prints("0:gb18030\n6:gb18030\n14:utf-8\n20:utf-16le\n");
    run("-i --encoding windows-1253 Σ", b"\xd3\xf3\xf2\xd2").prints("0\n1\n2\n");
    run("-i --encoding iso-2022-jp яя", b"\x1b$B'q'A\x1b(B").prints("3\n");
    run("-i --encoding cp932 ア", b"\x83\x61\x83\x41").prints("2\n");
}

#[test]
fn word_test_finds_character_boundaries_in_east_asian_text() {
    // The second byte of 語, with the bracket after it, would be a kanji too.
    run("-w --encoding cp932 id", b"\x8c\xea[id] \x8c\xeaid").prints("3\n");
    // The second byte of ア is an A.
    run("-w --encoding cp932 A", b"\x83\x41 A").prints("3\n");
    run("-w --encoding euc-jp id", b"\x8f\xab\xb1id \xa1\xa3id").prints("8\n");
    run("-w --encoding gb18030 id", b"\x94\x39\xfc\x36id \x81\x30\x87\x37id").prints("4\n");
}

#[test]
fn match_on_a_live_pipe_waits_for_no_longer_pattern_that_cannot_come() {
    answers_at_once("-e evil -e a-far-longer-pattern", "GET evil", "4:evil\n");
    answers_at_once("-e GT -e AAAAAAAA", &format!(">a\n{}G\nT\n", "C".repeat(30)), "33:GT\n");
    answers_at_once("P", "P", "0\n");
}

#[test]
fn list_loses_trailing_blanks_with_one_warning() {
    let sandbox = Sandbox::new().with("list", "ab\ncd \n \t\nef\t\n");
    let warning = "wfrgrep: warning: list: line 2 ends in blanks, which are dropped from every \
                   line; -e and --grep keep them\n";
    sandbox.run("-f list", "cd,ef  ").stdout("0:cd\n3:ef\n").stderr(warning).code(0);
    sandbox.run("-xf list", "cd\ncd \n").prints("cd \n");
}

#[test]
fn column_of_a_sheet_is_chosen_by_header_or_number() {
    let sheets = [
        "id,URL,threat\n1,\"x,y\",bot\n2,z,spam\n",
        "\u{feff}id;url;threat\r\n1;x,y;bot\r\n\r\n# later\r\n2;z;spam\r\n",
        "# A feed\n# id\turl\tthreat\n#\n1\tx,y\tbot\n2\tz\tspam\n",
    ];
    for sheet in sheets {
        let sandbox = Sandbox::new().with("feed.csv", sheet);
        sandbox
            .run("--pattern-column Url --name-column 3 -f feed.csv", "z x,y url")
            .prints("0:spam\n2:bot\n");
        sandbox.run("--pattern-column 2 -f feed.csv", "x,y").prints("0:x,y\n");
        sandbox.run("--pattern-column host -f feed.csv", "").fails("", "threat");
        sandbox.run("--pattern-column 4 -f feed.csv", "").fails("", "no column 4");
        let said = sandbox.run("-f feed.csv", "z").code(1).get_output().stderr.clone();
        assert!(String::from_utf8(said).unwrap().contains("--pattern-column"));
    }
    let sandbox = Sandbox::new().with("feed", "url,note\na,\"open\nb,x\n");
    sandbox.run("--pattern-column url -f feed", "b").fails("", "a quote is not closed");
    sandbox.run("--name-column url -f feed", "").fails("", "needs --pattern-column");
}

#[test]
fn name_in_a_table_is_neither_a_formula_nor_two_cells() {
    run("--count-per-pattern -e =a -e b\tc", "=a").prints("'=a\t1\nb\\tc\t0\n");
    Sandbox::new()
        .with("l", ">(none)\nAC\n")
        .run("--fasta --count-table -f l", "")
        .fails("", "(none)");
}

#[test]
fn exit_zero_hides_no_error() {
    run("--exit-zero x", "a").prints("");
    run("--exit-zero x gone", "").fails("", "gone");
}
