using DistributedMining.Formats.Sources;
using DistributedMining.Storage.Objects;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Datasets;

/// <summary>S3 as folders. One listing gives all that lies under a prefix, so the folders below it cost no further request.</summary>
internal sealed class ObjectTree(StoreSite site) : ListedTree
{
    private readonly HashSet<string> fetched = [];

    /// <summary>Lists the objects whose paths begin so, unless a folder above has been listed.</summary>
    public void Fetch(string prefix)
    {
        for (string above = prefix; above.Length > 0; above = FolderOf(above[..^1]))
        {
            if (fetched.Contains(above))
            {
                return;
            }
        }

        ObjectPath start = ObjectPath.Parse(prefix);
        foreach (StoredObject stored in site.ClientFor(start).List(start))
        {
            Add(ObjectFiles.ToSource(site, new ObjectFile(start with { Key = stored.Key }, stored.Length, null)));
        }

        fetched.Add(prefix);
        fetched.Add(prefix.EndsWith('/') ? prefix : prefix + "/");
    }

    public override IReadOnlyList<TreeEntry> List(string folder)
    {
        Fetch(folder);
        return base.List(folder);
    }

    public override IReadOnlyList<TreeEntry> Probe(string folder)
    {
        // In s3://bucket/name/ the name is the second step. A search that has come higher would take it for a bucket.
        const int SlashesInABucket = 4;
        try
        {
            return folder.Count('/') < SlashesInABucket ? [] : List(folder);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Denied)
        {
            return [];
        }
    }
}
