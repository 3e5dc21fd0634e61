using System.Text.Json;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Sources;

namespace DistributedMining.Formats.Delta;

/// <summary>
/// Replays a Delta table's transaction log: the newest complete checkpoint, then each later commit. See the Delta Transaction Log
/// Protocol, https://github.com/delta-io/delta/blob/master/PROTOCOL.md.
/// </summary>
internal static class DeltaLog
{
    private const int VersionDigits = 20;
    private const string Format = "part of a Delta log";

    public static DeltaSnapshot Replay(FileTree tree, TableFolder table)
    {
        string folder = $"{table.Root}{TableFolder.DeltaLog}/";
        // `_last_checkpoint` only saves a reader this listing, and may be out of date.
        LogFile[] log = [.. tree.List(folder).Where(entry => !entry.IsFolder).OrderBy(entry => entry.Name, StringComparer.Ordinal)
            .Select(entry => LogFile.Parse(tree.FileAt(folder, entry), entry.Name)).OfType<LogFile>()];
        if (log.Length == 0)
        {
            throw Incomplete(table, "has no commit");
        }

        var state = new DeltaState(table.Name, tree.FullPath(table.Root));
        LogFile[] checkpoint = NewestCheckpoint(log);
        Array.ForEach(checkpoint, part => Apply(part.File, state));
        foreach (string sidecar in state.Sidecars.ToArray())
        {
            Apply(tree.Find($"{folder}_sidecars/{sidecar}") ?? throw Incomplete(table, $"lacks the sidecar '{sidecar}'"), state);
        }

        long version = checkpoint.Length == 0 ? -1 : checkpoint[0].Version;
        Dictionary<long, SourceFile> commits = log.Where(file => file.IsCommit).ToDictionary(file => file.Version, file => file.File);
        while (version < log[^1].Version)
        {
            version++;
            Apply(commits.GetValueOrDefault(version) ?? throw Incomplete(table, Invariant($"lacks version {version}")), state);
        }

        return ReadFailures.Guard(folder, Format, () => state.ToSnapshot(version));
    }

    private static MiningException Incomplete(TableFolder table, string fault) =>
        MiningException.BadInput($"The log of the Delta table {table.Name} {fault}. Copy the whole table again.");

    /// <summary>A writer may have died between the parts of a checkpoint, which then does not count.</summary>
    private static LogFile[] NewestCheckpoint(LogFile[] log)
    {
        foreach (IGrouping<(long Version, int Parts), LogFile> group in
            log.Where(file => !file.IsCommit && file.File.Length > 0).GroupBy(file => (file.Version, file.Parts)).Reverse())
        {
            if (group.Key.Parts == 1)
            {
                return [group.First()];
            }

            if (group.Count() == group.Key.Parts)
            {
                return [.. group];
            }
        }

        return [];
    }

    private static void Apply(SourceFile file, DeltaState state) => ReadFailures.Guard(file.Name, Format, () =>
    {
        using Stream stream = file.Open();
        bool isParquet = file.Name.EndsWith(".parquet", StringComparison.Ordinal);
        foreach ((string kind, JsonElement action) in isParquet ? DeltaCheckpoint.Actions(stream) : JsonActions(stream))
        {
            state.Apply(kind, action);
        }

        return true;
    });

    private static IEnumerable<(string Kind, JsonElement Action)> JsonActions(Stream stream)
    {
        using var lines = new StreamReader(stream);
        bool isEmpty = true;
        while (lines.ReadLine() is { } line)
        {
            if (string.IsNullOrWhiteSpace(line))
            {
                continue;
            }

            isEmpty = false;
            using JsonDocument json = JsonDocument.Parse(line);
            foreach (JsonProperty action in json.RootElement.EnumerateObject()
                .Where(action => action.Value.ValueKind != JsonValueKind.Null))
            {
                yield return (action.Name, action.Value);
            }
        }

        if (isEmpty)
        {
            throw new InvalidDataException("It is empty");
        }
    }

    /// <summary>A commit, or one of the <paramref name="Parts"/> files of a checkpoint.</summary>
    private sealed record LogFile(SourceFile File, long Version, int Parts)
    {
        public bool IsCommit => Parts == 0;

        /// <summary>Null for the log's other files, such as checksums and compacted commits, which only repeat what these say.</summary>
        public static LogFile? Parse(SourceFile file, string name)
        {
            string[] parts = name.Split('.');
            if (parts[0].Length != VersionDigits || !long.TryParse(parts[0], NumberStyles.None, null, out long version))
            {
                return null;
            }

            return parts[1..] switch
            {
                ["json"] => new LogFile(file, version, 0),
                ["checkpoint", "parquet"] or ["checkpoint", _, "json" or "parquet"] => new LogFile(file, version, 1),
                ["checkpoint", _, string total, "parquet"] when int.TryParse(total, NumberStyles.None, null, out int count) && count > 0 =>
                    new LogFile(file, version, count),
                _ => null,
            };
        }
    }
}
