//! Text as it is stored, and lists as they are saved.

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
    run("-c CG", fasta.replacen('A', " ", 9)).stdout("0\n").code(1);
}

#[test]
fn mark_and_newline_are_no_part_of_a_line() {
    run("-x ab", "\u{feff}ab\nab\n").prints("ab\nab\n");
    run("-k1 -n abcd", "x\nbcd\nxbcd\n").prints("3:xbcd\n");
    run("-k1 -l --lines abcd", "x\nbcd\n").code(1);
    run("-k1 -n ab\ncd", "x\nab\ncx\n").prints("2:ab\n");
}

#[test]
fn any_encoding_that_can_be_written_is_sought() {
    run("-i --encoding latin1 müller", b" M\xdcLLER").prints("1\n");
    run("-i --encoding windows-1251 ё", b"\xa8\xb8\xb9").prints("0\n1\n");
    run("-w --encoding latin1 ller", b"M\xfcller ller").prints("7\n");
    run("--encoding shift_jis 日本", b".\x93\xfa\x96\x7b").prints("1\n");
    run("--encoding utf-8,latin1 -c -e ab -e 日本", "ab 日本").prints("2\n");
    run("--encoding latin1 日本", "").fails("", "no windows-1252 form");
    run("-w --encoding utf-16le Setup", utf16("䐺Setup xSetup")).prints("2\n");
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
    let warning =
        "wfrgrep: warning: list: line 2 ends in blanks, which are dropped from every line; -e and --grep keep them\n";
    sandbox.run("-f list", "cd,ef  ").stdout("0:cd\n3:ef\n").stderr(warning).code(0);
    sandbox.run("-xf list", "cd\ncd \n").prints("cd \n");
}

#[test]
fn column_of_a_sheet_is_chosen_by_header_or_number() {
    let sheets = [
        "id,URL,threat\n1,\"x,y\",bot\n2,z,spam\n",
        "\u{feff}id;url;threat\r\n1;x,y;bot\r\n\r\n# later\r\n2;z;spam\r\n",
        "# A feed\n# id\turl\tthreat\n#\n1\tx,y\tbot\n2\tz\tspam\n3\t\tnone\n",
    ];
    for sheet in sheets {
        let sandbox = Sandbox::new().with("feed.csv", sheet);
        sandbox.run("--pattern-column Url --name-column 3 -f feed.csv", "z x,y url").prints("0:spam\n2:bot\n");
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
    Sandbox::new().with("l", ">(none)\nAC\n").run("--fasta --count-table -f l", "").fails("", "(none)");
}

#[test]
fn exit_zero_hides_no_error() {
    run("--exit-zero x", "a").prints("");
    run("--exit-zero x gone", "").fails("", "gone");
}
