using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Hosting;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Datasets;

/// <summary>The files that one client keeps from the sweeper: the dataset versions it has open, and what it has yet to commit.</summary>
internal sealed class LeaseSet(Session session, MiningClient owner) : IDisposable
{
    private readonly Lock gate = new();

    // By table key. A version is held until its handle is collected, released or superseded by this client.
    private readonly Dictionary<string, WeakReference<Dataset>> open = [];
    private readonly Dictionary<string, Dataset[]> inputsOfJobs = [];
    private readonly Dictionary<string, StoredTable> temporary = [];
    private readonly Lease lease = new(session.Store);
    private int folders;

    public string LeaseId => lease.Id;

    /// <summary>A folder for new files: one that ends with this client, or one whose files may be committed under a name.</summary>
    public string NewFolder(bool lasting)
    {
        if (!lasting)
        {
            lease.Begin();
            return $"{lease.TemporaryPrefix}{Interlocked.Increment(ref folders)}/";
        }

        string folder = $"{StoreLayout.Data}{Ids.New()}/";
        lease.Hold(folder, () => StoreLayout.FoldersOfWriter(folder));
        return folder;
    }

    public void ReleaseFolder(string folder) => lease.Release(folder);

    /// <summary>Deletes what was written for a commit that was never submitted.</summary>
    public void DiscardFolder(string folder)
    {
        DeleteQuietly(() => session.Store.Delete([.. session.Store.List(folder).Select(file => file.Key)]));
        ReleaseFolder(folder);
    }

    /// <param name="name">A dataset.</param>
    /// <param name="found">Its manifest, if that has just been read.</param>
    public Dataset Open(string name, Manifest? found = null)
    {
        Manifest manifest = found?.Kind == EntryKind.Dataset ? found : session.Catalog.Require(name, EntryKind.Dataset);
        while (true)
        {
            Dataset dataset = Pin(new Dataset(manifest.Table!, manifest.Name, manifest.Properties), out bool heldBefore);
            if (heldBefore)
            {
                return dataset;
            }

            // A sweep may have passed between reading the manifest and holding its files.
            manifest = session.Catalog.Require(name, EntryKind.Dataset);
            if (manifest.Table!.Key == dataset.Table.Key)
            {
                return dataset;
            }
        }
    }

    /// <summary>Takes charge of a dataset that a job or a load has made.</summary>
    /// <param name="dataset">The dataset.</param>
    /// <param name="own">Whether this client made it, so that it deletes it unless it has a name.</param>
    public void Adopt(Dataset dataset, bool own)
    {
        _ = Pin(dataset, out _);
        lock (gate)
        {
            if (own && dataset.Name is null)
            {
                temporary[dataset.Table.Key] = dataset.Table;
            }
        }
    }

    public void NoteJob(string job, IEnumerable<Dataset> inputs)
    {
        lock (gate)
        {
            inputsOfJobs[job] = [.. inputs];
        }
    }

    public void NoteJobEnded(string job)
    {
        lock (gate)
        {
            inputsOfJobs.Remove(job);
        }
    }

    /// <summary>Lets go of a name's earlier versions, unless a job of this client still reads them.</summary>
    public void ReleaseVersions(string name, Dataset? except = null) =>
        ReleaseWhere(dataset =>
            dataset is null
                || (dataset.Name is { } held && Names.Fold(held) == Names.Fold(name) && dataset.Table.Key != except?.Table.Key));

    public void Release(Dataset dataset)
    {
        ReleaseWhere(held => held?.Table.Key == dataset.Table.Key);
        lock (gate)
        {
            if (temporary.Remove(dataset.Table.Key) && !FoldersInUse().Contains(StoreLayout.FolderOf(dataset.Table.Key)))
            {
                Delete(dataset.Table);
            }
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            // A job that outlives this client keeps its temporary inputs; its record holds them.
            HashSet<string> keep = session.Embedded
                ? []
                : [.. inputsOfJobs.Values.SelectMany(inputs => inputs).SelectMany(input => StoreLayout.HoldsOn(input.Table))];
            foreach (StoredTable table in temporary.Values.Where(table => !keep.Contains(StoreLayout.FolderOf(table.Key))))
            {
                DeleteQuietly(() => Delete(table));
            }

            temporary.Clear();
            lease.End(keep);
        }
    }

    private static void DeleteQuietly(Action delete)
    {
        try
        {
            delete();
        }
        catch (MiningException)
        {
            // A sweep takes the files, and any earlier error is the one to report.
        }
    }

    /// <summary>An export may name another temporary dataset's segments as its own rows.</summary>
    private HashSet<string> FoldersInUse() =>
        [.. temporary.Values.Concat(inputsOfJobs.Values.SelectMany(inputs => inputs).Select(input => input.Table))
            .SelectMany(table => StoreLayout.HoldsOn(table))];

    private void Delete(StoredTable table)
    {
        HashSet<string> stems = [table.Key, .. table.Files.Select(file => StoreLayout.StemOf(file.Key))];
        IEnumerable<string> keys = session.Store.List(StoreLayout.FolderOf(table.Key)).Select(file => file.Key);
        session.Store.Delete([.. keys.Where(key => stems.Contains(StoreLayout.StemOf(key)))]);
    }

    private Dataset Pin(Dataset dataset, out bool heldBefore)
    {
        dataset.Owner = owner;
        lock (gate)
        {
            heldBefore = open.TryGetValue(dataset.Table.Key, out WeakReference<Dataset>? known);
            if (heldBefore)
            {
                if (known!.TryGetTarget(out Dataset? same) && (dataset.Name ?? same.Name) == same.Name)
                {
                    // A version's rows never change, but it may have been given an index since.
                    same.Properties = dataset.Name is null ? same.Properties : dataset.Properties;
                    return same;
                }

                known.SetTarget(dataset);
                return dataset;
            }

            string[] needed = [.. StoreLayout.HoldsOn(dataset.Table)
                .Where(folder => !folder.StartsWith(lease.TemporaryPrefix, StringComparison.Ordinal))];
            if (needed.Length > 0)
            {
                ReleaseWhere(held => held is null);
                lease.Hold(dataset.Table.Key, () => needed, forReading: true);
                open[dataset.Table.Key] = new WeakReference<Dataset>(dataset);
            }

            return dataset;
        }
    }

    private void ReleaseWhere(Func<Dataset?, bool> condition)
    {
        lock (gate)
        {
            foreach ((string key, WeakReference<Dataset> handle) in open.ToArray())
            {
                if (condition(handle.TryGetTarget(out Dataset? dataset) ? dataset : null)
                    && !inputsOfJobs.Values.Any(inputs => inputs.Any(input => input.Table.Key == key)))
                {
                    open.Remove(key);
                    lease.Release(key);
                }
            }
        }
    }
}
