using System.Text;
using System.Text.Json;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Shell;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Shell;

public class ShellTests
{
    [NeedsFact("bash")]
    public async Task Words_are_those_of_bash()
    {
        var random = new Random(1);
        string[] pieces = ["a", "b c", " ", "\t", "'", "\"", "\\", "\\\n", "#", "é", "=", "\\$"];
        string[] lines = [.. Enumerable.Range(0, 3000).Select(_ => string.Concat(random.GetItems(pieces, random.Next(1, 9))))
            .Where(line => !line.Contains("\\\\$") && !(line.Contains('#') && line.Contains('\n')) && !line.Contains("\\\\\n"))
            .Where(line => ShellWords.Split(line) is not [.., { Open: not null }])];
        using var scratch = new Scratch();
        string script = scratch.Write("words.sh", string.Concat(lines.Select(line => $"printf '<%s>' x {line} \necho @\n")));

        Assert.Equal(
            string.Concat(lines.Select(line => $"<x>{string.Concat(ShellWords.Split(line).Select(word => $"<{word.Text}>"))}@\n")),
            (await ChildProcess.RunAsync("bash", [script])).Out);
        Assert.All(lines, text => Assert.Equal(text, Assert.Single(ShellWords.Split(ShellWords.Escape(text))).Text));
    }

    [Theory]
    [InlineData("dmine drop 'a b'; list # c", "drop|a b / list", false)]
    [InlineData("select ';', \";\" -- ;\n/* ; */ from t;", "query|select ';', \";\" -- ;\n/* ; */ from t", false)]
    [InlineData("SELECT 1; --error 5%; (SELECT 2); -- two\nlist", "query|SELECT 1|--error|5% / query|(SELECT 2) / list", false)]
    [InlineData("-- nothing\n/* at all */ ;", "", false)]
    [InlineData("WITH t AS (SELECT 'it''s;", "query|WITH t AS (SELECT 'it''s;", true)]
    [InlineData("sample t \\", "sample|t", true)]
    [InlineData("sample t --where 'a;", "sample|t|--where|a;", true)]
    [InlineData("selection a\\;", "selection|a;", false)]
    public void An_entry_is_cut_into_commands(string text, string commands, bool unfinished)
    {
        var entry = new Entry(text);

        Assert.Equal(commands, string.Join(" / ", entry.Commands.Select(words => string.Join('|', words))));
        Assert.Equal(unfinished, entry.IsUnfinished);
    }

    [Theory]
    [InlineData("list --connect redis://me:s3cr@t@db:6379/x", "list --connect redis://***@db:6379/x")]
    [InlineData("list --connect='rediss://:s3cret@db' --seed 1", "list --connect='rediss://***@db' --seed 1")]
    [InlineData("list --connect redis://me:s3cr", "list --connect redis://***")]
    [InlineData("list --connect redis://db:6379/x", "list --connect redis://db:6379/x")]
    [InlineData("SELECT 'a@b' FROM 's3://c/d.csv';", "SELECT 'a@b' FROM 's3://c/d.csv';")]
    public void The_history_keeps_no_password(string entered, string kept) => Assert.Equal(kept, History.WithoutSecrets(entered));

    [Theory]
    [InlineData("sample - -n 1", "standard input")]
    [InlineData("query --file -", "standard input")]
    [InlineData("SELECT * FROM '-';", "standard input")]
    [InlineData("list --memory 1GB", "dmine shell --memory")]
    [InlineData("shell", "shell already")]
    [InlineData("list > names.txt", "--out")]
    [InlineData("drop 'x", "never ends")]
    public async Task What_the_shell_cannot_do_is_refused(string script, string remedy)
    {
        using MemoryStream error = new();
        var session = new ShellSession(new Terminal(Stream.Null, error), await Dmine.ClientAsync(), []);

        Assert.Equal(2, await session.RunScriptAsync(new StringReader(script), default));
        Assert.Contains(remedy, Encoding.UTF8.GetString(error.ToArray()));
    }

    [Fact]
    public async Task A_piped_script_runs_as_it_arrives_and_stops_at_its_first_failure()
    {
        using var scratch = new Scratch();
        scratch.Write("my rows.csv", "x\n1\n2\n4\n");
        using var shell = new ChildProcess(
            ChildProcess.Product("dmine"), ["shell", "--store", "store", "--format", "json", "--seed", 7], folder: scratch.Folder);

        shell.Input.Write("load 'my rows.csv' --as t\nSELECT SUM(x)\n  FROM t; --exact\n"u8);
        shell.Input.Flush();
        await shell.PrintedAsync("[[7]]");
        shell.Input.Write("list --store other\nSELECT y FROM t;\ndrop t\n"u8);
        shell.Input.Flush();
        Outcome outcome = await shell.EndedAsync();

        JsonElement[] answers = [.. outcome.Out.TrimEnd().Split('\n').Select(line => JsonElement.Parse(line))];
        Assert.Equal((1, 4), (outcome.Status, answers.Length));
        Assert.Equal(7, answers[1].GetProperty("run").GetProperty("seed").GetInt32());
        Assert.Empty(answers[2].GetProperty("result").GetProperty("datasets").EnumerateArray());
        Assert.Contains("line 5", outcome.Error);
    }
}
