using DistributedMining.Core;
using DistributedMining.Core.Tables;

namespace DistributedMining.Storage;

/// <summary>Where things live in a store. docs/storage.md describes the format.</summary>
internal static class StoreLayout
{
    public const string Header = "dmine-store";
    public const string Names = "names/";
    public const string Leases = "leases/";
    public const string Jobs = "jobs/";

    /// <summary>The states of streams. A manifest names each before it is first written.</summary>
    public const string Streams = "streams/";

    /// <summary>Files that a manifest names or may come to name, in one folder for each writer.</summary>
    public const string Data = "data/";

    /// <summary>Files that end with their job.</summary>
    public const string Scratch = "scratch/";

    public static string NewKey(string folder, string ending = "") => folder + Ids.New() + ending;

    public static string FolderOf(string key) => key[..(key.LastIndexOf('/') + 1)];

    /// <summary>What a file shares with the files derived from it: its key up to the first dot.</summary>
    public static string StemOf(string key) => key.IndexOf('.', StringComparison.Ordinal) is int dot and >= 0 ? key[..dot] : key;

    public static bool IsManifest(string key) => key.StartsWith(Names, StringComparison.Ordinal) && StemOf(key) == key;

    /// <summary>Whether a key ends with its client or job: a lease, a file under a lease's temporary prefix, or a scratch file.</summary>
    public static bool IsTemporary(string key) => key.StartsWith(Leases, StringComparison.Ordinal)
        || key.StartsWith(Scratch, StringComparison.Ordinal)
        || (key.StartsWith(Data, StringComparison.Ordinal) && FolderOf(key).Contains('-', StringComparison.Ordinal));

    /// <summary>Whether a key has the form <c>ID.KIND-HASH</c> of a file that can be rebuilt.</summary>
    public static bool IsDerived(string key) =>
        key.StartsWith(Data, StringComparison.Ordinal) && key.AsSpan(StemOf(key).Length).Contains('-');

    /// <summary>The prefixes that cover a table's segments and everything derived from them.</summary>
    public static IEnumerable<string> FoldersOf(StoredTable table) =>
        table.Files.Concat(table.Attachments).Select(file => file.Key).Append(table.Key).Select(FolderOf).Distinct();

    /// <summary>
    /// What keeps a table from the sweeper: its pieces, each standing for all that it lists, and the folders of the rest.
    /// </summary>
    public static IEnumerable<string> HoldsOn(StoredTable table) => table.Tail.Concat(table.Attachments).Select(file => file.Key)
        .Append(table.Key).Select(FolderOf).Distinct().Concat(table.Pieces.Select(piece => piece.Key));

    /// <summary>A synopsis lies apart from its writer's segments, so that holding those does not keep one that was replaced.</summary>
    public static string SampleFolder(string writerFolder) => writerFolder + "sample/";

    /// <inheritdoc cref="SampleFolder"/>
    public static string TotalsFolder(string writerFolder) => writerFolder + "totals/";

    /// <summary>The prefixes that cover whatever a writer may commit.</summary>
    public static string[] FoldersOfWriter(string folder) => [folder, SampleFolder(folder), TotalsFolder(folder)];
}
