using System.Text.RegularExpressions;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Manual;

/// <summary>A fenced block of the manual, with the comment on the line above it.</summary>
internal sealed partial record Block(string Page, int Line, string Language, string Text, string Mark)
{
    public const string NotRun = "not run: ", RunByScript = ".ci/packages: ", Printed = "printed";

    public static IEnumerable<string> Pages => Directory.GetFiles(Path.Combine(ReferenceData.RepositoryRoot, "docs"), "*.md")
        .Select(path => "docs/" + Path.GetFileName(path)).Order(StringComparer.Ordinal)
        .Prepend("build/package-readme.md").Prepend("README.md");

    /// <summary>Whether the tests run it. Benchmarks take too long, and need a quiet machine.</summary>
    public bool IsRun => Language is "sh" or "csharp" && Mark == "" && !Text.Contains("tests/Benchmarks") && Page != "docs/performance.md";

    public static string Read(string page) => File.ReadAllText(Path.Combine(ReferenceData.RepositoryRoot, page));

    public static Block[] Of(string page)
    {
        string text = Read(page);
        return [.. Fenced().Matches(text).Select(block => new Block(
            page, text.AsSpan(0, block.Groups["language"].Index).Count('\n') + 1, block.Groups["language"].Value,
            block.Groups["text"].Value, block.Groups["mark"].Value))];
    }

    public override string ToString() => $"{Page}, the block on line {Line}";

    [GeneratedRegex(@"^(<!-- (?<mark>.*) -->\n)? *```(?<language>.*)\n(?<text>(?s:.*?))^ *```$", RegexOptions.Multiline)]
    private static partial Regex Fenced();
}
