using System.Text.Json;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>A folder that <c>Fixtures/write_store.py</c> wrote: a store, input files, and answers.</summary>
internal sealed class StoreFixture(string version)
{
    public string PathOf(string name) =>
        Path.Combine(ReferenceData.RepositoryRoot, "tests", "DistributedMining.Tests", "Fixtures", version, name);

    /// <summary>A word of a recorded command, in which <c>@name</c> stands for an input file.</summary>
    public string Resolve(string word) => word is ['@', .. string name] ? PathOf($"inputs/{name}") : word;

    public IEnumerable<JsonElement> ReadLines(string name) => File.ReadLines(PathOf(name)).Select(line => JsonElement.Parse(line));

    /// <summary>The keys of the store's files in a folder.</summary>
    public IEnumerable<string> StoreFiles(string folder = "") => Directory
        .GetFiles(PathOf($"store/{folder}"), "*", SearchOption.AllDirectories).Select(file => Path.GetRelativePath(PathOf("store"), file));

    public void CopyStoreTo(string folder)
    {
        foreach (string key in StoreFiles())
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(folder, key)));
            File.WriteAllBytes(Path.Combine(folder, key), File.ReadAllBytes(PathOf($"store/{key}")));
        }
    }
}
