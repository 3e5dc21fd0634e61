using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Clustering.Scores;

/// <summary>A column's values as classes, for a shard's points.</summary>
internal sealed class RowLabels
{
    public RowLabels(PointShard shard, string name)
    {
        Column column = shard.Rows.Column(shard.Rows.Schema.Require(name));
        if (column.Type == DataType.Vector)
        {
            throw MiningException.BadInput($"The column '{name}' holds vectors, which can't name rows or classes. Choose another.");
        }

        shard.Rows.Reserve(4L * shard.Points.Count);
        Codes = new int[shard.Points.Count];
        Dictionary<object, int> known = [];
        for (int point = 0; point < Codes.Length; point++)
        {
            if (column.GetValue(shard.Position(point)) is not { } value)
            {
                Codes[point] = -1;
            }
            else if (!known.TryGetValue(value, out Codes[point]))
            {
                Codes[point] = known[value] = Names.Count;
                Names.Add(Text(value));
            }
        }
    }

    /// <summary>Each point's place in <see cref="Names"/>, or -1 for NULL.</summary>
    public int[] Codes { get; }

    public List<string> Names { get; } = [];

    public static string Text(object value) => value switch
    {
        double number => (number + 0.0).ToString(CultureInfo.InvariantCulture),
        DateOnly or DateTime => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture)!,
    };
}
