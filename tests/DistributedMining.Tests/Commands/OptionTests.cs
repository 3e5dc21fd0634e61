using System.CommandLine;
using System.Text.RegularExpressions;
using DistributedMining.Client.Commands;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

public class OptionTests
{
    private static readonly string[] FrontEnds = ["DistributedMining.Web"];

    [Theory]
    [InlineData("`Fuzziness` is wrong", "--fuzziness is wrong", "\"fuzziness\" is wrong")]
    [InlineData("`Missing = drop` or mean", "--missing drop or mean", "\"missing\": \"drop\" or mean")]
    [InlineData("`K = 2, MaxK = 20`", "-k 2..20", "\"k\": 2, \"max_k\": 20")]
    [InlineData("`Header = false`", "--no-header", "\"header\": false")]
    [InlineData("`Mode = append`", "--append", "\"mode\": \"append\"")]
    [InlineData("`Types = a b=text`", "--types a b=text", "\"types\": {\"a b\": \"text\"}")]
    [InlineData("`Nulls = NaN`", "--null NaN", "\"nulls\": [\"NaN\"]")]
    [InlineData("Raise `MemoryBytes`", "Raise --memory", "Raise --memory")]
    [InlineData("`dmine list` and `NoSuch`", "`dmine list` and `NoSuch`", "`dmine list` and `NoSuch`")]
    public void Each_front_end_spells_an_option_its_own_way(string message, string asFlags, string asJson) =>
        Assert.Equal((asFlags, asJson), (OptionNames.AsFlags(message), OptionNames.AsJsonFields(message)));

    [Fact]
    public void The_library_names_only_options_that_exist_and_spells_no_flag()
    {
        (string File, string Text)[] literals = [.. Directory.GetDirectories(Path.Join(ReferenceData.RepositoryRoot, "src"), "Distributed*")
            .Where(project => !FrontEnds.Contains(Path.GetFileName(project)))
            .SelectMany(project => Directory.GetFiles(project, "*.cs", SearchOption.AllDirectories))
            .Where(file => !file.Contains($"{Path.DirectorySeparatorChar}obj{Path.DirectorySeparatorChar}", StringComparison.Ordinal)
                && Path.GetFileName(file) != "OptionNames.cs")
            .SelectMany(file =>
                File.ReadLines(file).Where(line => line.Contains('"') && !line.TrimStart().StartsWith("//", StringComparison.Ordinal))
                .Select(line => (Path.GetFileName(file), line[line.IndexOf('"')..])))];
        string[] named = [.. literals.SelectMany(line => OptionNames.Reference().Matches(line.Text))
            .Select(match => match.Groups["name"].Value)];

        Assert.True(named.Length > 200);
        Assert.DoesNotContain(named, name => !OptionNames.IsKnown(name));
        Assert.DoesNotContain(literals, line => Regex.IsMatch(line.Text, "[ \"(](--[a-z]{2}|-[kn][ .,\"])"));
    }

    [Fact]
    public async Task A_new_option_gets_a_flag_with_no_other_code()
    {
        var flags = new OptionFlags(typeof(NewOptions), []);
        var command = new Command("new");
        flags.All.ForEach(command.Options.Add);
        var root = new RootCommand { command };
        ParseResult parsed = root.Parse("new --min-support 5% --by a,b --linkage average --loud -z 1_000");
        await using var run = new Invocation([], parsed, new Client.Printing.Terminal(Stream.Null, Stream.Null), null, default);

        var read = (NewOptions)flags.Read(run);

        Assert.Empty(parsed.Errors);
        Assert.Equal(
            (0.05, "a b", Linkage.Average, true, 1000, 7),
            (read.MinSupport, string.Join(' ', read.By), read.Linkage, read.Loud, read.Z, read.Left));
        Assert.Equal(["SHARE", "COLS"], flags.All.Take(2).Select(flag => flag.HelpName));
    }

    [Fact]
    public void A_job_without_a_command_of_its_own_gets_one()
    {
        DmineCommand[] written = [.. Core.Plugins.Create<DmineCommand>().Where(command => command is not Client.Sampling.SampleCommand)];

        Command made = Assert.Single(PlainJobCommands.Besides(written)).Define();

        Assert.Equal("sample", made.Name);
        Assert.Equal(
            CommandLine.Root.Subcommands.Single(command => command.Name == "sample").Options.Select(flag => flag.Name),
            made.Options.Select(flag => flag.Name));
    }

    private sealed record NewOptions
    {
        [Share]
        public double MinSupport { get; init; }

        [NamesColumns]
        public IReadOnlyList<string> By { get; init; } = [];

        public Linkage? Linkage { get; init; }

        public bool Loud { get; init; }

        public int Z { get; init; }

        public int Left { get; init; } = 7;
    }
}
