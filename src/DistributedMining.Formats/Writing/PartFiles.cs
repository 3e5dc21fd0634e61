using System.Text.RegularExpressions;

namespace DistributedMining.Formats.Writing;

/// <summary>The numbered files of one output. They appear together, and <c>_SUCCESS</c> is there only while the set is complete.</summary>
internal sealed class PartFiles(string pattern) : IDisposable
{
    public const string Marker = "_SUCCESS";

    private readonly List<PendingFile> parts = [];

    /// <summary>Numbers are padded, so that the parts read back in their order.</summary>
    public static string NameOf(string pattern, int part) => part < 1_000_000
        ? pattern.Replace(TableFile.PartNumber, part < 100_000 ? Invariant($"{part:D5}") : Invariant($"x{part}"), StringComparison.Ordinal)
        : throw MiningException.Limit("The output would have more than 1,000,000 parts. Give a larger --file-rows.");

    /// <summary>Whether a file's name is that of some part.</summary>
    public static bool IsPart(string pattern, string path) => Regex.IsMatch(
        Path.GetFileName(path),
        $"^{string.Join("x?[0-9]{5,6}", Path.GetFileName(pattern).Split(TableFile.PartNumber).Select(Regex.Escape))}$");

    public void Write(string path, Action<Stream> fill)
    {
        parts.Add(new PendingFile(path));
        parts[^1].Fill(fill);
    }

    public void Commit() => PendingFile.Guard(pattern, () =>
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(pattern))!, marker = Path.Join(folder, Marker);
        File.Delete(marker);
        // Parts of an earlier, longer output would be read as rows of this one.
        foreach (string old in Directory.GetFiles(folder).Where(file => IsPart(pattern, file)))
        {
            File.Delete(old);
        }

        parts.ForEach(part => part.Commit());
        File.WriteAllBytes(marker, []);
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
