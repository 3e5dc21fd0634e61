using DistributedMining.Storage.Disk;

namespace DistributedMining.Formats.Writing;

/// <summary>The numbered files of one output. They appear together, and <c>_SUCCESS</c> is there only while the set is complete.</summary>
internal sealed class PartFiles(string pattern) : IDisposable
{
    private readonly List<PendingFile> parts = [];

    public void Write(string path, Action<Stream> fill)
    {
        parts.Add(new PendingFile(path));
        parts[^1].Fill(fill);
    }

    public void Commit(Action<string> warn) => PendingFile.Guard(pattern, () =>
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(pattern))!, marker = Path.Join(folder, PartPattern.Marker);
        File.Delete(marker);
        Durability.FlushFolder(folder);

        parts.ForEach(part => part.Rename());
        IEnumerable<string> present = new DirectoryInfo(folder).GetFiles().Select(file => file.Name);
        foreach (string leftover in new PartPattern(Path.GetFileName(pattern)).Leftovers(present, parts.Count, warn))
        {
            File.Delete(Path.Join(folder, leftover));
        }

        // A part that is a link lies in another folder.
        foreach (string changed in parts.Select(part => part.Folder).Append(folder).Distinct())
        {
            Durability.FlushFolder(changed);
        }

        TableFile.WriteWhole(marker, _ => { });
    });

    public void Dispose() => parts.ForEach(part => part.Dispose());
}

/// <summary>Hands out a sequence of batches so many rows at a time.</summary>
internal sealed class RowCursor(IEnumerable<Batch> batches) : IDisposable
{
    private readonly IEnumerator<Batch> source = batches.GetEnumerator();
    private Batch? current;
    private int used;

    public bool HasMore()
    {
        while (current is null || used == current.RowCount)
        {
            if (!source.MoveNext())
            {
                return false;
            }

            (current, used) = (source.Current, 0);
        }

        return true;
    }

    public IEnumerable<Batch> Take(long rows)
    {
        while (rows > 0 && HasMore())
        {
            int start = used, count = (int)Math.Min(rows, current!.RowCount - used);
            (used, rows) = (used + count, rows - count);
            yield return count == current.RowCount ? current : current.Take([.. Enumerable.Range(start, count)]);
        }
    }

    public void Dispose() => source.Dispose();
}
