using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Delimited;

/// <summary>
/// The tab format of Cluster and TreeView: a gene in each row, an array in each column. The rows that describe arrays are no genes.
/// The columns of weights and orders get a leading underscore, so that they are not taken for measurements.
/// </summary>
internal static class EisenTable
{
    public static bool Matches(Split split) => split.Dialect.Delimiter is [(byte)'\t'] && split.Rows[0] is var header
        && (split.Rows.Skip(1).Take(3).Any(row => row[0] == "EWEIGHT") || Enumerable.Range(1, 4).Any(column => header[column] is "GWEIGHT" or "GORDER"));

    public static TableHead Head(Split split, Notes notes)
    {
        SampleRow header = split.Rows[0];
        SampleRow[] described = [.. split.Rows.Skip(1).TakeWhile(row => row[0].ToUpperInvariant() is "AID" or "EWEIGHT" or "EORDER")];
        notes.Guess("an Eisen table");
        if (described.FirstOrDefault(row => row[0].Equals("EWEIGHT", StringComparison.OrdinalIgnoreCase)) is { } weights
            && Enumerable.Range(1, weights.Count - 1).Where(weights.IsValue).DistinctBy(column => weights[column]).Count() > 1)
        {
            notes.Warn("eweight", "The arrays' weights in the EWEIGHT row differ, but every column counts the same.");
        }

        string[] names = [.. Enumerable.Range(0, header.Count).Select(column => header[column])
            .Select(name => name.ToUpperInvariant() is "GWEIGHT" or "GORDER" ? "_" + name : name)];
        return new TableHead(ColumnName.Unique(names), 1 + described.Length, 1);
    }
}
