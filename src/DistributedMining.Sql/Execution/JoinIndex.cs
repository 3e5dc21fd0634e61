using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>Finds the rows of a table by their keys, which are its first columns. NULL is a key like any other.</summary>
internal sealed class JoinIndex
{
    private readonly DenseKeys? dense;
    private readonly KeyTable? hashed;
    private readonly int[] numberOfRow;
    private readonly Batch table;
    private readonly Column?[] columns;

    public JoinIndex(Batch table, int keyCount)
    {
        (this.table, columns) = (table, new Column?[table.Schema.Count]);
        dense = keyCount == 1 && !table.Columns[0].HasNulls ? DenseKeys.Of(table.Columns[0]) : null;
        if (dense is null)
        {
            (hashed, numberOfRow) = KeyTable.Of(table, keyCount);
            return;
        }

        numberOfRow = GC.AllocateUninitializedArray<int>(table.RowCount);
        var values = new Values(new TextBudget());
        foreach (Rows block in Rows.Blocks(table.RowCount))
        {
            ColumnReader.Read(table.Columns[0], block, values.Reset(table.Columns[0].Type, block.Count));
            dense.Number(values, numberOfRow.AsSpan(block.Start, block.Count));
        }
    }

    public int KeyCount => dense?.Count ?? hashed!.Count;

    /// <summary>The rows that have each key, by its number.</summary>
    public Buckets Partners => LazyInitializer.EnsureInitialized(ref field, () => new Buckets(numberOfRow, KeyCount));

    /// <summary>Gives the number of each row's keys, or -1. The numbers last until the next call.</summary>
    public Func<Rows, int[]> Prober(Frame frame, Expr[] keys)
    {
        int[] numbers = GC.AllocateUninitializedArray<int>(Rows.BlockLength);
        Grouper? grouper = hashed is null ? null : new Grouper(frame, keys, hashed, add: false);
        return rows =>
        {
            grouper?.Number(rows).CopyTo(numbers);
            dense?.Number(frame.Evaluate(keys[0], rows), numbers);
            return numbers;
        };
    }

    /// <summary>A column to gather from. A dictionary makes that cheap, and lets whatever reads a text work once for each entry.</summary>
    public Column Column(int index) => LazyInitializer.EnsureInitialized(ref columns[index], () =>
    {
        if (table.Columns[index] is not TextColumn { Codes: null, Length: > 0 } texts)
        {
            return table.Columns[index];
        }

        var dictionary = new TextDictionary();
        int[] codes = [.. Enumerable.Range(0, texts.Length).Select(row => dictionary.Intern(texts[row]))];
        return new TextColumn(
            texts.Type, dictionary.Entries.Offsets, dictionary.Entries.Bytes, PackedIntegers.Of<int>(codes), texts.Validity);
    });
}
