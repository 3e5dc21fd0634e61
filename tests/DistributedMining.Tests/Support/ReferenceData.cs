using System.Text.Json;

namespace DistributedMining.Tests.Support;

/// <summary>The public data sets with reference answers, which are kept outside the repository.</summary>
internal static class ReferenceData
{
    public const string HowToGet =
        "Needs the reference data: set DMINE_TEST_DATA to the folder with expected.json (see docs/contributing.md).";

    private static readonly Lazy<JsonElement> Answers = new(() => JsonElement.Parse(File.ReadAllBytes(PathOf("expected.json"))));

    public static string RepositoryRoot { get; } = FindRoot(AppContext.BaseDirectory);

    public static string Folder { get; } = Environment.GetEnvironmentVariable("DMINE_TEST_DATA") is { Length: > 0 } folder
        ? folder
        : Path.GetFullPath(Path.Combine(RepositoryRoot, "..", "shared", "data"));

    public static bool IsPresent => File.Exists(PathOf("expected.json"));

    public static string PathOf(string name) => Path.Combine(Folder, name);

    public static JsonElement Expected(string name) => Answers.Value.GetProperty(name);

    private static string FindRoot(string folder) =>
        File.Exists(Path.Combine(folder, "DistributedMining.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder));
}

public sealed class DataFactAttribute : FactAttribute
{
    public DataFactAttribute() => Skip = ReferenceData.IsPresent ? null : ReferenceData.HowToGet;
}

public sealed class DataTheoryAttribute : TheoryAttribute
{
    public DataTheoryAttribute() => Skip = ReferenceData.IsPresent ? null : ReferenceData.HowToGet;
}
