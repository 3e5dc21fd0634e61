using System.CommandLine;
using System.Text.RegularExpressions;
using DistributedMining.Client.Commands;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Manual;

/// <summary>Runs alone, since the examples' paths are relative to the process's folder.</summary>
[CollectionDefinition(nameof(ManualTests), DisableParallelization = true), Collection(nameof(ManualTests))]
public class ManualTests
{
    private const string ClusterPage = "docs/cluster.md";

    public static TheoryData<string> Pages => [.. Block.Pages];

    public static TheoryData<string> PagesWithExamples =>
        [.. Block.Pages.Where(page => page != ClusterPage && Block.Of(page).Any(block => block.IsRun))];

    [Theory, MemberData(nameof(PagesWithExamples))]
    public async Task A_pages_examples_run(string page)
    {
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        await using Reader reader = await Reader.OpenAsync(page);
        string printed = "";
        foreach (Block block in Block.Of(page))
        {
            printed = block.IsRun ? await reader.RunAsync(block) : printed;
            Assert.True(block.Mark != Block.Printed || printed.Contains(block.Text), $"{block} is not in the output:\n{printed}");
        }
    }

    [NeedsFact(Valkey.Programs, "bash", "ps")]
    public Task The_cluster_pages_examples_run() => A_pages_examples_run(ClusterPage);

    [Theory, MemberData(nameof(Pages))]
    public void Every_block_is_run_or_says_why_not_and_is_parsed(string page) => Assert.All(Block.Of(page), block =>
    {
        Assert.Contains(block.Language, "sh csharp console text json sql xml yaml js python".Split(' '));
        Assert.True(block.Mark is "" or Block.Printed || block.Mark.StartsWith(Block.NotRun, StringComparison.Ordinal)
            || Block.Read(".ci/packages").Contains($" {page} {block.Mark.Replace(Block.RunByScript, "")}"), $"{block}: nothing runs it.");
        string script = block.Language == "console"
            ? string.Join('\n', block.Text.Split('\n').Where(line => line is ['$', ..]).Select(line => line[1..]))
            : block.Language == "sh" ? block.Text : "";
        Assert.Empty(ShellScript.Commands(script).Select(ShellScript.Mistake).OfType<string>());
        if (block.Language == "csharp" && block.Mark.StartsWith(Block.NotRun, StringComparison.Ordinal))
        {
            Snippet.Compile(block);
        }
    });

    [Theory, MemberData(nameof(Pages))]
    public void Links_lead_to_a_file_and_a_heading(string page) => Assert.All(
        Regex.Matches(Block.Read(page), @"\]\((?!\w+:)([^)#\s]*)(?:#([^)]*))?\)"), link =>
        {
            string target = link.Groups[1].Length == 0 ? page : Path.Join(Path.GetDirectoryName(page), link.Groups[1].Value);
            Assert.True(Path.Exists(Path.Join(ReferenceData.RepositoryRoot, target)), link.Value);
            Assert.True(!link.Groups[2].Success || Block.Read(target).Split('\n').Where(line => line is ['#', ..])
                .Any(line => Regex.Replace(line.ToLowerInvariant(), @"[^\w -]", "").Trim().Replace(' ', '-') == link.Groups[2].Value),
                link.Value);
        });

    [Fact]
    public void The_readme_lists_every_page() =>
        Assert.All(Block.Pages.Where(page => page.StartsWith("docs", StringComparison.Ordinal)),
            page => Assert.Contains($"]({page})", Block.Read("README.md")));

    [Fact]
    public async Task Every_commands_help_has_an_example_of_it_that_parses()
    {
        Command[] all = [.. CommandLine.Root.Subcommands.SelectMany(command => command.Subcommands.Append(command))];
        foreach (Command command in all.Append(CommandLine.Root))
        {
            string[] path = [.. command.Parents.Append(command).Where(step => step is not RootCommand).Select(step => step.Name)];
            string[] help = Regex.Split((await Dmine.RunAsync([.. path, "--help"])).Out, "\nExamples?:\n");

            Assert.True(help.Length == 2, $"dmine {string.Join(' ', path)} --help has no example.");
            Assert.Contains(ShellScript.Commands(help[1]), example => example.Skip(1).Take(path.Length).SequenceEqual(path));
            Assert.Empty(ShellScript.Commands(help[1]).Select(ShellScript.Mistake).OfType<string>());
        }
    }

    [Fact]
    public void Every_command_has_an_example_in_the_manual()
    {
        Command[] shown = [.. Block.Pages.SelectMany(Block.Of).Where(block => block.Language == "sh")
            .SelectMany(block => ShellScript.Commands(block.Text)).Where(command => command[0] == "dmine")
            .Select(command => CommandLine.Parse(command[1..]).Parsed.CommandResult.Command)];

        Assert.Empty(CommandLine.Root.Subcommands.Where(command => !shown.Intersect(command.Subcommands.Append(command)).Any())
            .Select(command => command.Name));
    }

    [Theory]
    [InlineData("tail x | dmine stream feed s - --batch 1")]
    [InlineData("job=$(out/dmine kmeans x -k many)")]
    [InlineData("A=1 dmine-silo \\\n  --stor x &")]
    [InlineData("true && dmine dedup x --treshold > y")]
    public void A_wrong_command_is_noticed_wherever_it_stands(string script) =>
        Assert.NotNull(ShellScript.Mistake(Assert.Single(ShellScript.Commands(script))));
}
