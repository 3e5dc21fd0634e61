using DistributedMining.Client.Completion;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Shell;

/// <summary>A store with two datasets, a model and a stream, beside some files.</summary>
public sealed class NamedThings : IAsyncLifetime
{
    internal Scratch Scratch { get; } = new();

    internal MiningClient Client { get; private set; }

    public async Task InitializeAsync()
    {
        Client = await MiningClient.StartEmbeddedAsync(Scratch["store"]);
        string birds = Scratch.Write("my files/birds.csv", "wing span,weight,order,\"x,y\",x\u001b[2J\n1,2,a,b,c\n3,4,a,b,c\n");
        object[][] commands =
        [
            ["load", birds, "--as", "sea birds"], ["load", Scratch.Write("flights.csv", "carrier,delay\na,1\nb,2\n")],
            ["kmeans", "flights", "-k", 1, "--save", "fitted"], ["stream", "create", "feed", "-k", 1],
        ];
        foreach (object[] command in commands)
        {
            Assert.Equal(0, (await Dmine.RunOnAsync(Client, command)).Status);
        }
    }

    public async Task DisposeAsync()
    {
        await Client.DisposeAsync();
        Scratch.Dispose();
    }
}

public class CompletionTests(NamedThings things) : IClassFixture<NamedThings>
{
    [Theory]
    [InlineData("kme", "kmeans|kmedoids")]
    [InlineData("sel", "SELECT")]
    [InlineData("help stream s", "sample|show")]
    [InlineData("--seed 1 gmm x --cov", "--covariance")]
    [InlineData("kmeans x --metric co", "correlation|cosine")]
    [InlineData("kmeans x --init=kme", "--init=kmeans++")]
    [InlineData("list; dmine describe se", "sea\\ birds")]
    [InlineData("sample dataset:f", "dataset:flights")]
    [InlineData("sample --exact 'sea birds' --by order,w", "order,weight|order,wing\\ span")]
    [InlineData("sample 'sea birds' --by x", "")]
    [InlineData("sample dataset:FLIGHTS --key ", "carrier|delay")]
    [InlineData("predict f", "feed|fitted")]
    [InlineData("stream show f", "feed")]
    [InlineData("drop f", "feed|fitted|flights")]
    [InlineData("load $/my", "$/my\\ files/")]
    [InlineData("select 1 from ", "\"sea birds\"|flights")]
    [InlineData("select car", "carrier")]
    [InlineData("select w^ from flights", "WHEN|WHERE|WITH|week(|weekday(|weekofyear(")]
    [InlineData("select b.^ from flights b", "carrier|delay")]
    [InlineData("select \"wi^ from \"sea birds\"", "\"wing span\"")]
    [InlineData("select 1 from \"sea birds\"\nwhere ord", "\"order\"|ORDER BY")]
    [InlineData("select 1 from '$/my files/b", "'$/my files/birds.csv'")]
    [InlineData("select 'car", "")]
    [InlineData("select 1; --exa", "--exact")]
    public void The_shell_completes(string text, string expected)
    {
        text = text.Replace("$", things.Scratch.Folder);
        var completer = new Completer(() => new StoreListing(things.Client.Session.Catalog));

        Candidate[] found = completer.InShell(text.Replace("^", ""), text.Contains('^') ? text.IndexOf('^') : text.Length).Candidates;

        Assert.Equal(
            expected.Replace("$", things.Scratch.Folder), string.Join('|', found.Select(each => each.Text).Order(StringComparer.Ordinal)));
    }

    [Fact]
    public void No_unfinished_text_breaks_completion()
    {
        var random = new Random(1);
        var completer = new Completer(() => new StoreListing(things.Client.Session.Catalog));
        string[] pieces =
            ["select", " from ", "kmeans", " ", "'", "\"", "\\", "\n", ";", "-", "--by", "=", ",", "#", "/*", "dataset:", "(", "~"];
        foreach (string text in Enumerable.Range(0, 3000).Select(_ => string.Concat(random.GetItems(pieces, random.Next(8)))))
        {
            int caret = random.Next(text.Length + 1);
            Assert.InRange(completer.InShell(text, caret).Start, 0, caret);
        }
    }

    [Fact]
    public async Task Tab_creates_no_store()
    {
        string absent = things.Scratch["absent"];

        Outcome outcome = await Dmine.RunOnAsync(null, "completion", "bash", "--line", $"dmine --store {absent} drop ");

        Assert.Equal((0, "", false), (outcome.Status, outcome.Out, Path.Exists(absent)));
    }

    [NeedsFact("tmux", "bash")]
    public Task Bash_completes() => CompletesAsync("bash --norc", "eval \"$(dmine completion bash)\"");

    [NeedsFact("tmux", "zsh")]
    public Task Zsh_completes() => CompletesAsync("zsh -f", "autoload -U compinit; compinit -u -D; eval \"$(dmine completion zsh)\"");

    [NeedsFact("tmux", "bash")]
    public async Task On_a_terminal_the_shell_completes_remembers_and_survives_ctrl_c()
    {
        await using var screen = await Screen.OpenAsync("bash --norc", things.Scratch);
        await screen.TypeAsync("dmine shell; echo status $?\r", "dmine>");
        await screen.TypeAsync("select sum(dela", "sum(dela");
        await screen.TypeAsync("\t", "sum(delay");
        await screen.TypeAsync(") * 111", "111");
        await screen.TypeAsync("\r", "111");
        await screen.EnterAsync("from flights;", "333");
        await screen.EnterAsync("list --store store --connect redis://me:hunter2@nowhere", "exclude each other");

        // A pipe that nobody closes keeps the command running.
        Assert.Equal(0, (await ChildProcess.RunAsync("mkfifo", [things.Scratch["pipe"]])).Status);
        await screen.EnterAsync("stream feed feed ./pipe", "./pipe");
        await using (await Task.Run(() => File.Open(things.Scratch["pipe"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite)))
        {
            await screen.TypeAsync("\x03", "Interrupted.\ndmine>");
        }

        await screen.EnterAsync("select 111 * 4;", "444\n\n1 row");
        await screen.TypeAsync("", "rows.\ndmine>");
        await screen.TypeAsync("\x04", "status 0");
        await screen.TypeAsync("clear; dmine shell\r", "commands.\ndmine>\n\n");
        await screen.TypeAsync("\e[A", "dmine> select 111 * 4;");
        string history = string.Concat(File.ReadLines(things.Scratch["history"]).Select(
            line => System.Text.Encoding.UTF8.GetString(Convert.FromBase64String(line))));
        Assert.Contains("redis://***@nowhere", history);
        Assert.DoesNotContain("hunter2", history);
    }

    private async Task CompletesAsync(string shell, string setUp)
    {
        await using var screen = await Screen.OpenAsync(shell, things.Scratch);
        await screen.TypeAsync(setUp + "; echo $((6 * 7))\r", "42\n");

        await screen.TypeAsync("dmine kmea\tse\t--columns=wi\t,we\t --metric cos\t--out my\tb\t END", "END");

        Assert.Contains("dmine kmeans sea birds --columns=wing span,weight --metric cosine --out my files/birds.csv",
            (await screen.ReadAsync()).Replace("\\", ""));
    }
}
