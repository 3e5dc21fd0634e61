using DistributedMining.Core;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Drivers;

/// <summary>Remembers which tasks wrote each shuffle file of a job, so that a lost file can be made again from its lineage.</summary>
internal sealed class ShuffleTracker
{
    private readonly List<Shuffle> shuffles = [];
    private readonly Dictionary<string, Lineage> lineages = [];

    public Shuffle<TBlock> Create<TBlock>()
        where TBlock : IBlock<TBlock>
    {
        var shuffle = new Shuffle<TBlock>(shuffles.Count);
        shuffles.Add(shuffle);
        return shuffle;
    }

    /// <summary>Adds the files that a stage wrote to their shuffles, and returns those.</summary>
    public Shuffle[] Attach(Stage stage)
    {
        ILookup<Shuffle, WrittenFile> written = stage.Files.ToLookup(file => shuffles[file.Shuffle]);
        foreach (IGrouping<Shuffle, WrittenFile> files in written)
        {
            files.Key.Files = [.. files.Key.Files, .. files.Select(file => file.File)];
            foreach (WrittenFile file in files)
            {
                lineages[file.File.Key] = new Lineage(stage.Task, [.. file.Places.Select(place => stage.Inputs[place])], file.File.Silo);
            }
        }

        return [.. written.Select(files => files.Key)];
    }

    /// <summary>Puts merged files in the place of those that they were made of.</summary>
    public void Replace(Shuffle shuffle, MergeGroup[] groups, ShuffleFile[] merged)
    {
        foreach ((MergeGroup group, ShuffleFile file) in groups.Zip(merged))
        {
            Lineage[] sources = [.. group.Ranges.Select(range => lineages[range.Key])];
            lineages[file.Key] = new Lineage(sources[0].Task, InputsOf(sources), Silo: null);
        }

        Remove(shuffle, [.. groups.SelectMany(group => group.Ranges).Select(range => range.Key)]);
        shuffle.Files = [.. shuffle.Files, .. merged];
    }

    /// <summary>
    /// Takes a lost file out, with the others that its stage left on the same silo, and gives the work that writes their blocks again.
    /// Null for a file from before the job was resumed.
    /// </summary>
    public (IShardTask Task, IShardInput[] Inputs)? RemoveLost(string key)
    {
        if (!lineages.TryGetValue(key, out Lineage? lost))
        {
            return null;
        }

        bool IsOnThatSilo(ShuffleFile file) => lost.Silo is not null && lineages[file.Key].Silo == lost.Silo;
        List<Lineage> removed = [];
        foreach (Shuffle shuffle in shuffles)
        {
            HashSet<string> keys = [.. shuffle.Files
                .Where(file => file.Key == key || (IsOnThatSilo(file) && ReferenceEquals(lineages[file.Key].Task, lost.Task)))
                .Select(file => file.Key)];
            removed.AddRange(keys.Select(each => lineages[each]));
            Remove(shuffle, keys);

            // Readers of the silo's other files go straight to the store, and so do not wait for it again.
            shuffle.Files = [.. shuffle.Files.Select(file => IsOnThatSilo(file) ? file with { Silo = null } : file)];
        }

        return (lost.Task, InputsOf(removed));
    }

    private static IShardInput[] InputsOf(IEnumerable<Lineage> sources) =>
        [.. sources.SelectMany(source => source.Inputs).Distinct<IShardInput>(ReferenceEqualityComparer.Instance)];

    private void Remove(Shuffle shuffle, HashSet<string> keys)
    {
        shuffle.Files = [.. shuffle.Files.Where(file => !keys.Contains(file.Key))];
        foreach (string key in keys)
        {
            lineages.Remove(key);
        }
    }

    /// <summary>How a file was made, and the silo that first held it in memory, if one did.</summary>
    private sealed record Lineage(IShardTask Task, IShardInput[] Inputs, string? Silo);
}
