using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Delimited;

/// <summary>
/// The tab format of Cluster and TreeView: a gene in each row, an array in each column. The rows that describe arrays are no genes.
/// The columns of weights and orders get a leading underscore, so that they are not taken for measurements.
/// </summary>
internal static class EisenTable
{
    private const int RowsSearched = 10;

    /// <summary>Null if the first rows have none of the format's marks.</summary>
    public static TableHead? Head(List<SampleRow> rows, bool isNamed, Notes notes)
    {
        int top = Enumerable.Range(0, Math.Min(rows.Count - 1, RowsSearched)).FirstOrDefault(
            row => Enumerable.Range(1, 4).Any(column => IsWeightOrOrder(rows[row][column]))
                || (rows[row + 1][0] is "EWEIGHT" or "EORDER") || (isNamed && rows[row + 1][0] == "AID"),
            -1);
        if (top < 0)
        {
            return null;
        }

        top -= top > 0 && rows[top][0] == "AID" ? 1 : 0;
        SampleRow[] described = [.. rows.Skip(top + 1).TakeWhile(row => row[0] is "AID" or "EWEIGHT" or "EORDER")];
        notes.Guess("an Eisen table");
        HeaderFinder.NoteTitles(top, notes);
        SampleRow? weights = described.FirstOrDefault(row => row[0] == "EWEIGHT");
        string[] names = [.. Enumerable.Range(0, rows[top].Count).Select(column => rows[top][column])
            .Select(name => IsWeightOrOrder(name) ? "_" + name : name)];
        ColumnName[] weighted = [.. ColumnName.Unique(names).Select((name, column) => name with { Weight = WeightOf(column) })];
        return new TableHead(weighted, top + 1 + described.Length, 1);

        double? WeightOf(int column) =>
            double.TryParse(weights?[column].Replace(',', '.'), CultureInfo.InvariantCulture, out double x) && x != 1 ? x : null;
    }

    private static bool IsWeightOrOrder(string name) => name is "GWEIGHT" or "GORDER";
}
