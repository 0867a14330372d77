def test_the_plane_of_a_jump_is_found_within_its_error_and_none_is_invented():
    u = 2 * np.random.default_rng(0).standard_normal((150, 3))
    distances, errors = Plane.fitted(u, (u[:, 0] > 1).astype(int)).distances(np.array([[1.0, 0, 0]]))
    assert abs(distances[0]) < 4 * errors[0] < 0.5
    assert Plane.fitted(u, (np.abs(u[:, 0]) > 1).astype(int)) is None
