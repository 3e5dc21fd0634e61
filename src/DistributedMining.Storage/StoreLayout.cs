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

    /// <summary>Files that a manifest names or may come to name, in one folder for each writer.</summary>
    public const string Data = "data/";

    /// <summary>Files that end with their job.</summary>
    public const string Scratch = "scratch/";

    public static string NewKey(string folder, string ending = "") => folder + Ids.New() + ending;

    public static string FolderOf(string key) => key[..(key.LastIndexOf('/') + 1)];

    /// <summary>What a file shares with the files derived from it: its key up to the first dot.</summary>
    public static string StemOf(string key) => key.IndexOf('.', StringComparison.Ordinal) is int dot and >= 0 ? key[..dot] : key;

    /// <summary>The prefixes that cover a table's segments and everything derived from them.</summary>
    public static IEnumerable<string> FoldersOf(StoredTable table) => table.Shards.Select(shard => shard.Key).Append(table.Key).Select(FolderOf).Distinct();
}
