using DistributedMining.Core.Tables;

namespace DistributedMining.Tests.Formats;

public class VectorFileTests
{
    [Theory]
    [InlineData("t.vec", "3 2\nthe 0.5 -1 \n\" 1e-3 2 \n007 3 4 \n")]
    [InlineData("vectors.txt", "3 2\r\nthe 0.5 -1\r\n\" 1e-3 2\r\n\r\n007 3 4")]
    [InlineData("glove.txt", "the 0.5 -1\n\" 1e-3 2\n007 3 4\n")]
    [InlineData("t.vec", "\uFEFFthe\t0.5\t-1\n\"\t1e-3\t2\n007\t3\t4\n")]
    public void Word_vectors_keep_their_words(string name, string text)
    {
        Loaded table = Loaded.Text(text, name);
        Assert.Equal(("word:text vector:vector", "the|[0.5 -1] / \"|[0.001 2] / 007|[3 4]"), (table.Columns, table.Cells));
    }

    [Theory, InlineData(25), InlineData(1024)]
    public void Glove_is_known_by_its_long_rows_and_may_have_spaces_in_a_word(int dimension)
    {
        string[] words = [",", ". . .", "null", .. Enumerable.Range(0, 600).Select(word => $"w{word}")];
        string text = string.Concat(words.Select((word, row) => $"{word}{string.Concat(Enumerable.Repeat($" {row}.25", dimension))}\n"));
        Loaded table = Loaded.Text(text, "t.txt");
        Assert.Equal(words, table["word"]);
        Assert.Equal(Enumerable.Repeat(602.25, dimension), (double[])table["vector"][^1]);
    }

    [Theory]
    [InlineData("a 0.5 1.5 2.5\nb 1.5 2.5 3.5\n", 4)]
    [InlineData("1 10:30\n2 11:45\n", 2)]
    [InlineData("3 2\n4 5\n", 2)]
    public void Other_tables_with_spaces_keep_their_columns(string text, int columns) =>
        Assert.Equal(columns, Loaded.Text(text, "t.txt").Schema.Count);

    [Fact]
    public void Damaged_word_vectors_are_refused()
    {
        Refusals.Says(() => Loaded.Text("3 2\na 1 2\nb 1\nc 1 2\n", "t.vec"), "line 3", "2 numbers");
        Refusals.Says(() => Loaded.Text("2 2\na 1 2\nb 1 2 3\n", "t.vec"), "line 3", "2 numbers");
        Refusals.Says(() => Loaded.Text("3 2\na 1 2\n", "t.vec"), "cut short", "--skip 1");
        Assert.Equal("a|[1 2]", Loaded.Text("3 2\na 1 2\n", "t.vec", new() { Skip = 1 }).Cells);
        Refusals.Says(() => Loaded.Bytes([.. "1 100\na "u8, .. new byte[400]], "t.bin"), "word2vec's binary format");
    }

    [Theory]
    [InlineData("t.libsvm", "+1 1:0.5 3:2\n-1\n# note\n-1 2:1e1 # why\n", "1|[0.5 0 2] / -1|[0 0 0] / -1|[0 10 0]")]
    [InlineData("a9a", "0.5 0:1 \r\n2 2:1 1:3 \r\n", "0.5|[1 0 0] / 2|[0 3 1]")]
    [InlineData("train.txt", "3 qid:7 1:1 2:0.5\n1 qid:8 2:2\n", "3|7|[1 0.5] / 1|8|[0 2]")]
    [InlineData("t.svm", "1,3 1:1\n 2:1\n", "1,3|[1 0] / ~|[0 1]")]
    public void Libsvm_gives_labels_and_dense_vectors(string name, string text, string cells) =>
        Assert.Equal(cells, Loaded.Text(text, name).Cells);

    [Fact]
    public void Libsvm_vectors_have_one_length_across_chunks_files_and_appends()
    {
        string many = string.Concat(Enumerable.Range(0, 700).Select(row => $"{row} 1:{row}\r"));
        Loaded table = Loaded.From([Loaded.File("a.libsvm", many), Loaded.File("b.libsvm", "1 5000:2\n")]);
        Assert.Equal(new Field("vector", ColumnType.Vector, 5000), table.Schema[1]);
        Assert.Equal(Enumerable.Range(0, 700).Append(0).Select(row => (double)row),
            table["vector"].Select(vector => ((double[])vector)[0]));
        var target = new Schema([new Field("label", ColumnType.Integer), new Field("vector", ColumnType.Vector, 3)]);
        Assert.Equal("1|[4 0 0]", Loaded.From([Loaded.File("c.libsvm", "1 1:4\n")], target: target).Cells);
    }

    [Fact]
    public void Bad_libsvm_is_refused_with_its_line()
    {
        Refusals.Says(() => Loaded.Text("1 1:1\n0 2:\n", "t.libsvm"), "line 2", "'2:' is not INDEX:VALUE");
        Refusals.Says(() => Loaded.Text("1 2:1 2:3\n", "t.libsvm"), "line 1", "twice");
        Refusals.Says(() => Loaded.Text("1 2000000000:1\n", "t.libsvm"), "the limit is 1,048,576");
    }
}
